"""Notes on what could not act: commands that were refused, and subscriptions to topics on which nobody speaks."""

from collections import defaultdict
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from wattville.agents.core.cadence import FRAME
from wattville.base.errors import suggest
from wattville.messaging.bus import Subscription

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_ENDINGS = ("state", "set", "event", "error")
_MOST_REFUSALS_KEPT, _MOST_REFUSALS_NOTED = 1000, 10


class NoEffect:
    """The members of a group share one note. Those of a split run are the same, once `add` has joined its parts."""

    def __init__(self, model: "Community") -> None:
        self._model, self._by_group = model, model.bus.by_group
        self.refusals: dict[tuple[str, str], tuple[int, str, str]] = {}  # the first, by sender and target
        self.claims: dict[str, bool] = {}  # a note, and whether it has held in every case so far

    @property
    def notes(self) -> list[str]:
        refusals = sorted((first, key) for key, first in self.refusals.items())
        notes = [
            f"commands from {sender} to {target} were refused, first at "
            f"{self._model.calendar.local(time_us):%Y-%m-%d %H:%M}: {cause}"
            for (time_us, _, cause), (sender, target) in refusals[:_MOST_REFUSALS_NOTED]
        ]
        notes += ["other commands were refused too; log +/+/error to see them"] * (len(refusals) > len(notes))
        return notes + sorted(note for note, holds in self.claims.items() if holds)

    def add(self, refusals: dict[tuple[str, str], tuple[int, str, str]], claims: dict[str, bool]) -> None:
        for key, first in refusals.items():
            self.refusals[key] = min(first, self.refusals.get(key, first))
        for note, holds in claims.items():
            self.claim(note, holds)

    def claim(self, note: str, holds: bool = True) -> None:
        self.claims[note] = holds and self.claims.get(note, True)

    def refused(self, sender: str, address: str, cause: str) -> None:
        if len(self.refusals) < _MOST_REFUSALS_KEPT:
            self.add({(self._by_group(sender), self._by_group(address)): (self._model.env.now, address, cause)}, {})

    def assigned(self, agent: Any, attribute: str) -> None:
        self.claim(
            f"{attribute} of {self._by_group(agent.address)} was assigned, but is no actuator, so its model may ignore "
            "or overwrite that; change the scenario, or send a command"
        )

    def undrawn(self, controller: Any, address: str) -> None:
        """A controller reads this device of its own site."""
        if (in_group := self._by_group(address)) in self._model.dispatcher.groups:
            note = f"{self._by_group(controller.address)} never ran, since no site that has it drew {in_group}"
            self.claim(note, address not in self._model.directory)

    def unheard(self, topic: str) -> None:
        """A program has published this, and nobody listens."""
        address, model = "/".join(topic.split("/")[:2]), self._model
        is_known = address in model.directory or address in model.dispatcher.groups
        if is_known and topic.rpartition("/")[2] not in _ENDINGS:
            self.claim(f"nobody heard {self._by_group(topic)}; commands go to {self._by_group(address)}/set")

    def agents_named(self, site: str, device: str) -> list[Any]:
        """`site` may be a group, and either may be `+`."""
        return [agent for agent in self._by_first_level.get(site, ()) if device in ("+", agent.name)]

    def forget_agents(self) -> None:
        """A device has joined or left."""
        for name in ("_by_first_level", "_names_in_groups"):
            vars(self).pop(name, None)

    def check(self, subscription: Subscription) -> None:
        """Note it if no agent has such a topic, until somebody does publish on one."""
        pattern, agent = subscription.pattern, subscription.agent
        address, _, ending = pattern.rpartition("/")
        if address == FRAME[:-1] and ending not in ("+", "#", *_ENDINGS) and not agent:
            self.claim(
                f"nothing is sent on {pattern}, since no agent is of that kind", ending not in self._model.tables
            )
        if pattern[0] == "$" or (agent and ending in _ENDINGS and address in self._model.directory):
            return
        levels = pattern.split("/")
        site, device, ending, *more = (
            [*levels[:-1], *["+"] * (4 - len(levels))] if levels[-1] == "#" else [*levels, "", ""]
        )
        has_form = ending in ("+", *_ENDINGS) and not any(more)
        fix = "Topics are SITE/DEVICE/state, set, event or error"
        if agent and site == agent.site:  # other members of its group may have drawn the device
            pattern, known = self._by_group(pattern), self._names_on(site)
            exists = device in ("+", *known)
            fix = fix if exists else suggest(device, known, always_list=True)
        else:
            exists = bool(self.agents_named(site, device))
        listener = self._by_group(agent.address) if agent else "a subscriber or the log"
        note = f"{listener} heard nothing on {pattern}, since no agent speaks there. {fix}"
        self.claim(note, not (has_form and exists))
        if self.claims[note]:
            subscription.on_first_message = partial(self.claim, note, False)

    def _names_on(self, site: str) -> list[str]:
        group = self._model.bus.group_of.get(site)
        return self._names_in_groups[group] if group else [agent.name for agent in self._by_first_level[site]]

    @cached_property
    def _names_in_groups(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for group, _, name in (address.partition("/") for address in self._model.dispatcher.groups):
            names[group].append(name)
        return names

    @cached_property
    def _by_first_level(self) -> dict[str, list[Any]]:
        agents, group_of = defaultdict(list), self._model.bus.group_of
        for agent in self._model.directory.values():
            for level in {agent.site, group_of.get(agent.site, "+"), "+"}:
                agents[level].append(agent)
        return agents
