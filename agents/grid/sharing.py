"""An energy community: the members' surplus covers the members' demand."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from wattville.agents.core.totals import Totals
from wattville.base.errors import Fault, InputError, shown, suggest
from wattville.environment.tariff import Sharing, price_timeline
from wattville.environment.weekly import Holiday

if TYPE_CHECKING:
    from wattville.agents.core.community import Community


class Pool:
    """In each step, shared = min(Σ import, Σ export) over the members.

    Each buyer gets the same share of its import from the pool, and each seller gives the same share of its export.
    """

    def __init__(
        self, model: "Community", sharing: Sharing, members: np.ndarray, step_us: int, holidays: Iterable[Holiday]
    ) -> None:
        feeds = model.feeds.by_topic if model.feeds else None
        self.price = price_timeline(sharing.price, model.calendar, model.end_us, model.notes, holidays, feeds=feeds)
        self.fee = sharing.fee
        self.bought_kwh, self.sold_kwh = np.zeros((2, len(model.sites.names)))
        self._exchange, self._members = model.exchange, model.exchange.own(members)
        self._meters = model.tables["meter"]
        self._before, self._rises = np.zeros((2, 2, len(self._members)))
        self._totals = Totals(list(self._rises))
        model.cadences[step_us].on_close.append(self._share)

    def _share(self) -> None:
        if len(self._members):
            readings = np.array([self._meters[name][self._members] for name in ("import_kwh", "export_kwh")])
            self._rises[:], self._before = readings - self._before, readings
        wanted_kwh, offered_kwh = self._exchange.broadcast(self._exchange.sum(self._totals).tolist)
        if (shared_kwh := min(wanted_kwh, offered_kwh)) > 0:
            self.bought_kwh[self._members] += self._rises[0] * (shared_kwh / wanted_kwh)
            self.sold_kwh[self._members] += self._rises[1] * (shared_kwh / offered_kwh)


def pool_members(model: "Community", sharing: Sharing, groups: Mapping[str, np.ndarray]) -> tuple[np.ndarray, int]:
    """Their site numbers, and their step."""
    members = model.sites.all if sharing.members is None else _find(sharing.members, groups, model)
    steps_us = np.unique(model.site_steps_us[members])
    if len(members) < 2:
        raise _fault("sharing needs two sites or more", "Add members")
    if len(steps_us) > 1:
        raise _fault("the members' meters have different steps", "Give them one step, or name fewer members")
    return members, int(steps_us[0])


def _find(names: list[str], groups: Mapping[str, np.ndarray], model: "Community") -> np.ndarray:
    numbers = {name: number for number, name in enumerate(model.sites.names)}
    member = np.zeros(len(numbers), dtype=bool)
    for name in names:
        if name not in groups and name not in numbers:
            raise _fault(f"there is no site or group {shown(name)}", suggest(name, groups, always_list=True))
        member[groups[name] if name in groups else numbers[name]] = True
    return np.flatnonzero(member)


def _fault(cause: str, fix: str) -> InputError:
    return InputError(Fault(cause, fix, place="sharing"))
