"""The bids that other controllers place in an auction, for devices that they command themselves."""

import numpy as np

from wattville.agents.controllers.fleet.bidders.base import Bids, bounded
from wattville.agents.core.controller import Controller
from wattville.base.errors import InputError, invalid, suggest
from wattville.base.values import LARGEST, parse_number
from wattville.messaging.message import Message
from wattville.messaging.topics import COMMUNITY

_FIELDS = {"kw": 0, "price": -LARGEST, "drawn_kw": 0}  # each with its lowest value


class OutsideBids:
    """A bid is the event `bid`, with `kw`, `price` and perhaps `drawn_kw`. It counts in the next clearing only."""

    has_spoken = True

    def __init__(self, auction: Controller) -> None:
        self._auction = auction
        self._waiting: list[tuple[str, float, float, float]] = []
        self._bidders: list[str] = []
        self.drawn_kw = np.empty(0)
        self._bids = Bids(np.empty(0), np.empty(0))
        auction.subscribe(f"{COMMUNITY}/+/event", self._hear)

    def close(self, tariff_price: float, cap_price: float) -> int:
        """Take those that have come, and count them. One under the tariff's price wins nothing."""
        if not (self._waiting or self._bidders):
            return 0
        self._bidders = [bidder for bidder, *_ in self._waiting]
        kw, price, self.drawn_kw = np.array([numbers for _, *numbers in self._waiting]).reshape(-1, 3).T
        urgency = (price - tariff_price) / max(1e-9, cap_price - tariff_price)
        self._bids, self._waiting = Bids(bounded(urgency), kw * (urgency > -1e-9)), []
        return len(self._bidders)

    def listen(self) -> None:
        pass

    def bids(self, hours: float) -> Bids:
        return self._bids

    def grant(self, granted_kw: np.ndarray, short: bool) -> None:
        self._granted_kw = granted_kw

    def award(self, price: float) -> None:
        won: dict[str, list[float]] = {}
        for bidder, kw in zip(self._bidders, self._granted_kw.tolist(), strict=True):
            won.setdefault(bidder, []).append(kw)
        for bidder, each_kw in won.items():
            self._auction.announce("award", bidder=bidder, kw=each_kw, price=price)

    def _hear(self, message: Message) -> None:
        fields = {"drawn_kw": 0.0, **message.payload}
        if fields.pop("event", None) != "bid":
            return
        try:
            for name in sorted(fields.keys() ^ _FIELDS.keys()):
                if name in fields:
                    raise invalid(f"a bid has no '{name}'", suggest(name, _FIELDS, always_list=True))
                raise invalid(f"a bid needs '{name}'", "Give kw and price")
            kw, price, drawn_kw = (_number(name, fields[name]) for name in _FIELDS)
        except InputError as error:
            self._auction.model.dispatcher.refuse(self._auction.address, message, error)
        else:
            self._waiting.append((message.topic.removesuffix("/event"), kw, price, drawn_kw))


def _number(name: str, value: object) -> float:
    try:
        return parse_number(value, _FIELDS[name], LARGEST)
    except InputError as error:
        raise invalid(f"a bid's {name}: {error.faults[0].cause}", error.faults[0].fix) from None
