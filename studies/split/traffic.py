"""Counts a message once, however many processes carry a copy of it over the scenario's lossy links."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wattville.agents.core.community import Community
from wattville.messaging.message import Message
from wattville.studies.split.protocol import Carried


@contextmanager
def uncounted(model: Community) -> Iterator[dict[str, int]]:
    """What the links do inside the block is counted in this dict, and not in the run's."""
    network = model.network
    if network is None:
        yield {}
        return
    counts, network.counts = network.counts, dict.fromkeys(network.counts, 0)
    try:
        yield network.counts
    finally:
        network.counts = counts


def count_apart(model: Community, prefix: str) -> Carried:
    """The dict fills with the fate of the messages on these topics. Every process draws the same for each."""
    carried: Carried = {}
    network, carry = model.network, model.bus.carrier
    if network is None or carry is None:
        return carried

    def carrier(message: Message, deliver: Callable[[Message], None]) -> None:
        if not message.topic.startswith(prefix):
            carry(message, deliver)
            return
        arrived: list[Message] = []  # what they set off must be counted as usual
        hand_on: Callable[[Message], None] = arrived.append
        with uncounted(model) as counts:
            carry(message, lambda each: hand_on(each))
        if counts["sent"]:
            carried[model.env.now, message.topic, network._turns[message.topic]] = tuple(counts.values())
        hand_on = deliver
        for each in arrived:
            deliver(each)

    model.bus.carrier = carrier
    return carried
