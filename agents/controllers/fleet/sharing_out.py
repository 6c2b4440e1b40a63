"""Two ways to share out scarce power: by price, and evenly."""

from typing import NamedTuple

import numpy as np

from wattville.base.jit.compiling import compiled, inlined

_MOST_MOVES = 30  # for each key, before a merge sort would be quicker


class Clearing(NamedTuple):
    price: float
    bought: np.ndarray
    sold: np.ndarray


def clear(bids: np.ndarray, wanted: np.ndarray, asks: np.ndarray, offered: np.ndarray) -> Clearing:
    """A uniform-price double auction. Orders at the margin are filled in part, and of equal ones the first is first.

    The price is the lowest at which nobody who goes without would have paid more: the highest offer that was
    taken, or the highest bid that was not filled.
    """
    bought, sold = np.zeros(len(wanted)), np.zeros(len(offered))
    return Clearing(_clear(bids, wanted, asks, offered, bought, sold), bought, sold)


@compiled
def _clear(
    bids: np.ndarray, wanted: np.ndarray, asks: np.ndarray, offered: np.ndarray, bought: np.ndarray, sold: np.ndarray
) -> float:
    buyers, sellers = _in_order(bids, -1.0, wanted), _in_order(asks, 1.0, offered)
    supply = np.zeros(len(sellers) + 1)  # of the cheapest few
    for count, seller in enumerate(sellers):
        supply[count + 1] = supply[count] + offered[seller]
    volume, demand, affordable = 0.0, 0.0, len(sellers)
    for buyer in buyers:
        demand += wanted[buyer]
        while affordable and asks[sellers[affordable - 1]] > bids[buyer]:
            affordable -= 1
        volume = np.maximum(volume, np.minimum(demand, supply[affordable]))
    price, demand = -np.inf, 0.0
    for buyer in buyers:
        demand += wanted[buyer]
        bought[buyer] = np.minimum(np.maximum(volume - (demand - wanted[buyer]), 0.0), wanted[buyer])
        if bought[buyer] < wanted[buyer] - 1e-9:
            price = max(price, bids[buyer])
    for count, seller in enumerate(sellers):
        sold[seller] = np.minimum(np.maximum(volume - (supply[count + 1] - offered[seller]), 0.0), offered[seller])
        if sold[seller] > 1e-9:
            price = max(price, asks[seller])
    return price


@inlined
def _in_order(prices: np.ndarray, sign: float, amounts: np.ndarray) -> np.ndarray:
    """The places of the orders that have an amount, by rising `sign × price`. Equal ones keep their order.

    Most prices are urgencies, spread between ±1. A bucket sort then takes a tenth of the time of a merge sort.
    """
    places, count = np.empty(len(amounts), np.int64), 0
    for place in range(len(amounts)):
        places[count] = place
        count += amounts[place] != 0
    keys, buckets, starts = np.empty(count), np.empty(count, np.int64), np.zeros(2 * count + 2, np.int64)
    for at in range(count):
        keys[at] = sign * prices[places[at]]
        buckets[at] = int((np.fmax(-1.0, np.fmin(1.0, keys[at])) + 1) * count)
        starts[buckets[at] + 1] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    ends, order, in_order, moves = starts.copy(), np.empty(count, np.int64), np.empty(count), 0
    for at in range(count):
        to = ends[buckets[at]]
        ends[buckets[at]] += 1
        while to > starts[buckets[at]] and in_order[to - 1] > keys[at]:
            order[to], in_order[to] = order[to - 1], in_order[to - 1]
            to, moves = to - 1, moves + 1
        order[to], in_order[to] = places[at], keys[at]
        if moves > _MOST_MOVES * count:
            return places[np.argsort(keys, kind="mergesort")]
    return order


def fill_evenly(wanted: np.ndarray, weights: np.ndarray | None, total: float) -> np.ndarray:
    """Weighted max-min fairness: each gets weight × level or what it wants, at the highest level that fits.

    Without weights, all are equal.
    """
    if wanted.sum() <= total:
        return wanted
    weights = np.ones(len(wanted)) if weights is None else weights
    level = _highest_level(wanted, weights, (wanted / weights).argsort(), float(max(0.0, total)))
    return np.minimum(wanted, weights * level)


@compiled
def _highest_level(wanted: np.ndarray, weights: np.ndarray, order: np.ndarray, total: float) -> float:
    """Of those at which some first few in this order get all that they want, and the others share the rest."""
    weight_from = np.zeros(len(order) + 1)
    for at in range(len(order) - 1, -1, -1):
        weight_from[at] = weight_from[at + 1] + weights[order[at]]
    level, so_far = -np.inf, 0.0
    for at, place in enumerate(order):
        so_far += wanted[place]
        level = np.maximum(level, (total - (so_far - wanted[place])) / weight_from[at])
    return level
