"""Turns one site's plan with switches left halfway into one that can be carried out."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wattville.agents.controllers.predictive.programme import Values
from wattville.agents.controllers.predictive.slots import Slots
from wattville.agents.controllers.predictive.solver import LinearSolver, NoSolution

TOLERANCE_KWH = 1e-6


class SwitchedStore(NamedTuple):
    """A store's columns, in the slots that have a switch."""

    taken: np.ndarray
    given: np.ndarray
    stored: np.ndarray
    giving: np.ndarray  # the switches
    reserve_kwh: Values
    efficiency: Values

    def clashes(self, values: np.ndarray) -> bool:
        forbidden_kwh = np.maximum(values[self.taken], self.reserve_kwh - values[self.stored])
        return bool((np.minimum(values[self.given], forbidden_kwh) > TOLERANCE_KWH).any())

    def rounded(self, values: np.ndarray, in_turns: bool) -> np.ndarray:
        """Whether it is to discharge in each slot: in turns, or where its charge falls."""
        taken, given, stored = values[self.taken], values[self.given], values[self.stored]
        giving = _rounded(values[self.giving], given, taken) if in_turns else given > taken * self.efficiency**2
        return giving & (stored > self.reserve_kwh - TOLERANCE_KWH)


class Rounding(NamedTuple):
    solver: LinearSolver
    slots: Slots
    bought: np.ndarray
    sold: np.ndarray
    first_unbilled: int  # the first column whose cost is not the meter's

    def cost(self, values: np.ndarray) -> float:
        """Once the meter has netted each slot."""
        return self.solver.cost(values, self.first_unbilled) + self.slots.cost(values[self.bought] - values[self.sold])

    def meter(self, values: np.ndarray, at: np.ndarray, switches: np.ndarray, known: np.ndarray | None) -> np.ndarray:
        """Give slots one of their two prices for both directions. Unlike fixing a switch, that rules nothing out."""
        bought, sold = self.bought[at], self.sold[at]
        if not (np.minimum(values[bought], values[sold]) > TOLERANCE_KWH).any():
            return values

        def under(buying: np.ndarray) -> np.ndarray:
            price = np.where(buying, self.slots.import_price[at], self.slots.export_price[at])
            self.solver.reprice(np.append(bought, sold), np.append(price, -price))
            return self.solver.relaxed()

        guesses = [_rounded(values[switches[at]], values[bought], values[sold])]
        guesses += [] if known is None else [known[at] > 0]
        values = min(map(under, guesses), key=self.cost)
        return under(values[bought] > values[sold])  # the prices that this plan really meets can only better it

    def stores(self, values: np.ndarray, loose: list[SwitchedStore]) -> np.ndarray:
        """Try both ways of rounding. Taking turns earns more at negative prices, but may leave a car unready."""
        while clashing := [store for store in loose if store.clashes(values)]:
            loose = [store for store in loose if not store.clashes(values)]
            switches, found = np.concatenate([store.giving for store in clashing]), []
            for in_turns in (False, True):
                giving = np.concatenate([store.rounded(values, in_turns) for store in clashing])
                self.solver.fix(switches, giving)
                with suppress(NoSolution):
                    found.append((self.solver.relaxed(), giving))
            if not found:
                raise NoSolution("infeasible once rounded")
            values, giving = min(found, key=lambda each: self.cost(each[0]))
            self.solver.fix(switches, giving)
        return values


def _rounded(switches: np.ndarray, first_kwh: np.ndarray, second_kwh: np.ndarray) -> np.ndarray:
    """Round so that the running sum stays close: a row of slots that were each half and half takes turns."""
    shares = np.where(first_kwh <= TOLERANCE_KWH, 0.0, np.where(second_kwh <= TOLERANCE_KWH, 1.0, switches))
    return np.diff(np.floor(np.cumsum(shares) + 0.5), prepend=0.0) > 0
