"""Draws what households do in a day. Everything follows from when each person is up and at home.

Times are hours on the local clock, from 4 to 28: a day's last person is in bed before the next day's first
wakes. The first two people are adults, who work or stay about the home; the others go to school.
The figures are assumptions of ours, calibrated to the statistics in docs/validation.md.
"""

import math

import numpy as np

from wattville.agents.people.appliances import CYCLE_H, DINNER_SPREAD_H, LAUNDRY
from wattville.agents.people.demand import relative_use
from wattville.base.jit.compiling import compiled, inlined
from wattville.environment.randomness import normal, uniform

DAY_BEGINS_H = 4
WAKE, SLEEP, LEAVE, RETURN, SHOWER, KETTLE, COOK, WASHER, DRYER, DISHWASHER = range(10)
PRICES_A_DAY = 96
MOST_PEOPLE = 12
MOST_ACTIONS_EACH, MOST_ACTIONS_SHARED = 7, 16
_TRIP_SPREAD = 0.75  # σ of a log-normal whose mean is 1
_OTHER_TIMES = 3  # that people consider for a chore
_READINESS_TO_MOVE = 1.5  # chance of moving a chore, for each unit of elasticity and of the fall in price

# Purposes of draws beyond the actions, which are their own. Habits are drawn for the day _ALWAYS.
_JOB, _HABIT, _OUTING, _EVENING, _CAR, _OWNS, _PRICE = range(20, 27)
_ALWAYS = -1e9

Day = tuple[float, float, float, float, float, float]
"""Wake, leave, return, leave again, return again, sleep. A trip that is not made has no length."""
Traits = tuple[float, int, float, int, float, float, float]
"""Key, people, working share, set of appliances, hot-water usage, season and price elasticity."""


@inlined
def _between(low: float, high: float, key: float, purpose: float, day: float, index: float) -> float:
    return low + (high - low) * uniform(key, purpose, day, index)


@inlined
def _day_of(key: float, working_share: float, person: int, day: float) -> Day:
    who = 16.0 * person
    weekday = (day + 3) % 7  # day 0, 1 January 1970, was a Thursday
    child = person >= 2
    job = uniform(key, _JOB, _ALWAYS, who)
    commutes = weekday < 5 and (child or job < working_share) and uniform(key, _JOB, day, who) < 0.9
    habit = 0.5 * normal(key, _HABIT, _ALWAYS, 0.0) + 0.4 * normal(key, _HABIT, _ALWAYS, who + 1)
    usual_wake = 6.6 if commutes else 7.6 if weekday < 5 else 8.3
    wake = max(DAY_BEGINS_H + 0.25, usual_wake + habit + (0.25 if commutes else 0.6) * normal(key, WAKE, day, who))
    usual_bed = (21.4 if child else 22.9) + (0.6 if 4 <= weekday <= 5 else 0.0)
    bed = min(26.5, usual_bed + 0.8 * habit + 0.55 * normal(key, SLEEP, day, who))

    leave = back = wake
    if commutes:
        leave = wake + _between(0.7, 1.5, key, LEAVE, day, who)
        usual_hours = 7.3 if child else 6.0 if job < 0.2 * working_share else 9.0
        back = leave + usual_hours + 0.9 * normal(key, RETURN, day, who)
    elif uniform(key, _OUTING, day, who) < 0.8:
        leave = wake + _between(1.2, 8.0, key, LEAVE, day, who)
        back = leave + _between(1.0, 6.0, key, RETURN, day, who)
    back = min(back, max(leave, bed - 0.5))
    bed = max(bed, back + 0.5)

    out = home = bed
    if not child and uniform(key, _EVENING, day, who) < 0.3:
        start = max(back + 0.7, _between(16.0, 20.0, key, _EVENING, day, who + 1))
        if start < bed - 1.5:
            out, home = start, min(bed - 0.4, start + _between(1.0, 4.0, key, _EVENING, day, who + 2))
    return wake, leave, back, out, home, bed


@inlined
def _drives(key: float, plan: Day, person: int, day: float) -> tuple[bool, bool]:
    """Whether the day's trip, and the evening's, is made by car."""
    who = 16.0 * person
    away_h = plan[2] - plan[1]  # short errands are more often made on foot
    by_day = person < 2 and uniform(key, _CAR, day, who) < min(0.75, 0.13 * away_h)
    return by_day, plan[4] > plan[3] and uniform(key, _CAR, day, who + 4) < 0.6


@compiled
def next_drive_h(key: float, working_share: float, person: int, day: float) -> float:
    """When this person next takes the car, counted from today's midnight."""
    for ahead in range(1, 8):
        plan = _day_of(key, working_share, person, day + ahead)
        by_day, by_night = _drives(key, plan, person, day + ahead)
        if by_day or by_night:
            return 24 * ahead + (plan[1] if by_day else plan[3])
    return 24.0 * 8


@inlined
def _when_in(days: np.ndarray, people: int, wanted: float, hours: float, settling: float) -> float:
    """The first time from `wanted` on at which an adult is up and at home for some hours; else inf."""
    best = math.inf
    for person in range(min(people, 2)):
        for stay in range(0, 6, 2):
            start = max(wanted, days[person, stay] + settling)
            if start + hours <= days[person, stay + 1]:
                best = min(best, start)
    return best


@inlined
def _add(out: np.ndarray, count: int, time: float, action: int, amount: float = 0.0, until: float = 0.0) -> int:
    if not math.isfinite(time):
        return count
    out[count, 0], out[count, 2], out[count, 3], out[count, 4], out[count, 5] = time, action, amount, until, 0.0
    return count + 1


@inlined
def _plan_person(traits: Traits, person: int, day: float, plan: Day, out: np.ndarray, count: int) -> int:
    key, _, working_share, _, hot_water_usage, _, _ = traits
    who = 16.0 * person
    wake, leave, back, out_again, home, bed = plan
    count = _add(out, count, wake, WAKE)
    # An amount says whose car (1 or 2) is unplugged for the day's first drive, or plugged in after its last.
    by_day, by_night = _drives(key, plan, person, day)
    car = person + 1.0
    next_drive = next_drive_h(key, working_share, person, day) if by_day or by_night else 0.0
    distance = math.exp(_TRIP_SPREAD * (normal(key, _CAR, day, who + 1) - _TRIP_SPREAD / 2))
    for start, end, unplugs, plugs in (
        (leave, back, by_day, by_day and not by_night),
        (out_again, home, by_night and not by_day, by_night),
    ):
        if end > start:
            count = _add(out, count, start, LEAVE, car * unplugs)
            count = _add(out, count, end, RETURN, car * plugs, next_drive * plugs)
            out[count - 1, 5] = distance
    if uniform(key, SHOWER, day, who) < 0.7:
        litres = min(120.0, 48 * math.exp(0.35 * normal(key, SHOWER, day, who + 1)))
        start = wake + _between(0.05, 0.4, key, SHOWER, day, who + 2)
        if uniform(key, SHOWER, _ALWAYS, who) > 0.6:  # an evening person
            start = max(
                bed - _between(0.4, 3.0, key, SHOWER, day, who + 2),
                home + 0.05 if home < bed else back + 0.05,
            )
        count = _add(out, count, start, SHOWER, litres * hot_water_usage)
    return _add(out, count, bed, SLEEP)


@inlined
def _change_over(changes: np.ndarray, start: float, hours: float) -> float:
    """The mean `felt_change` while something runs."""
    first = min(int((start - DAY_BEGINS_H) * PRICES_A_DAY / 24), PRICES_A_DAY - 1)
    last = min(int((start + hours - DAY_BEGINS_H) * PRICES_A_DAY / 24), PRICES_A_DAY - 1)
    total = 0.0
    for slot in range(first, last + 1):
        total += changes[slot]
    return total / (last + 1 - first)


@inlined
def _when_cheaper(
    traits: Traits, day: float, days: np.ndarray, changes: np.ndarray, chore: int, start: float, earliest: float
) -> float:
    """People think of a few other times at random, and may move a chore to one that is cheaper.

    They do not seek the very moment at which the price falls, so their machines do not start together.
    """
    key, people, _, appliance_set, _, _, elasticity = traits
    if elasticity == 0 or not math.isfinite(start):
        return start
    hours = CYCLE_H[appliance_set, chore - KETTLE]
    for other in range(_OTHER_TIMES):
        index = 16.0 * chore + 3 * other
        wanted = _between(earliest, max(earliest, 24.0), key, _PRICE, day, index)
        then = _when_in(days, people, wanted, 0.1, _between(0.1, 0.9, key, _PRICE, day, index + 1))
        if math.isfinite(then):
            fall = _change_over(changes, start, hours) - _change_over(changes, then, hours)
            if fall > 1e-9 and uniform(key, _PRICE, day, index + 2) < _READINESS_TO_MOVE * elasticity * fall:
                start = then
    return start


@inlined
def _plan_chores(traits: Traits, day: float, days: np.ndarray, changes: np.ndarray, out: np.ndarray, count: int) -> int:
    """An appliance's amount is its running time in hours. `changes` are the day's `felt_change`."""
    key, people, _, appliance_set, _, season, elasticity = traits
    laundry = LAUNDRY[appliance_set]
    weekend = (day + 3) % 7 >= 5
    settling = _between(0.1, 0.9, key, _HABIT, day, 0.0)
    for cup in range(6):
        wanted = _between(5.0, 8.0, key, KETTLE, day, cup) if cup == 0 else _between(8.0, 22.0, key, KETTLE, day, cup)
        if uniform(key, KETTLE, day, cup + 8) < (0.85 if cup == 0 else 0.3 + 0.06 * people):
            start = _when_in(days, people, wanted, 0.05, settling / 3)
            count = _add(out, count, start, KETTLE, CYCLE_H[appliance_set, 0])

    dinner = 18.3 + DINNER_SPREAD_H[appliance_set] * normal(key, COOK, _ALWAYS, 0.0)
    for meal, (usual, latest, chance, hours) in enumerate(
        ((7.2, 10.0, 0.3, 0.12), (12.0, 14.0, 0.75 if weekend else 0.6, 0.35), (dinner, 21.5, 0.8, 0.45))
    ):
        length = hours * (0.7 + 0.15 * people) * _between(0.5, 1.5, key, COOK, day, meal + 4)
        start = _when_in(days, people, usual + 0.6 * normal(key, COOK, day, meal), length, settling / 2)
        if start < latest and uniform(key, COOK, day, meal + 8) < chance:
            if elasticity > 0:
                length *= relative_use(elasticity, _change_over(changes, start, length))
            count = _add(out, count, start, COOK, length * season)

    if uniform(key, WASHER, day, 0.0) < min(0.95, (0.14 + 0.14 * people) * (1.4 if weekend else 0.85) * laundry):
        start = _when_in(days, people, _between(7.0, 20.0, key, WASHER, day, 1.0), 0.1, 3 * settling)
        start = _when_cheaper(traits, day, days, changes, WASHER, start, 6.0)
        count = _add(out, count, start, WASHER, CYCLE_H[appliance_set, WASHER - KETTLE])
        owns_dryer = uniform(key, _OWNS, _ALWAYS, DRYER) < (0.25 + 0.1 * people) * laundry
        if owns_dryer and uniform(key, DRYER, day, 0.0) < 0.7 * laundry * season:
            washed = start + 1.8
            start = _when_in(days, people, washed, 0.1, settling)
            start = _when_cheaper(traits, day, days, changes, DRYER, start, washed)
            count = _add(out, count, start, DRYER, CYCLE_H[appliance_set, DRYER - KETTLE])
    owns_dishwasher = uniform(key, _OWNS, _ALWAYS, DISHWASHER) < 0.45 + 0.12 * people
    if owns_dishwasher and uniform(key, DISHWASHER, day, 0.0) < 0.25 + 0.15 * people:
        after_lunch = uniform(key, DISHWASHER, day, 1.0) < 0.35
        wanted = (12.5 if after_lunch else dinner + 0.7) + _between(0.0, 3.5, key, DISHWASHER, day, 2.0)
        start = _when_in(days, people, wanted, 0.1, settling)
        start = _when_cheaper(traits, day, days, changes, DISHWASHER, start, 6.0)
        count = _add(out, count, start, DISHWASHER, CYCLE_H[appliance_set, DISHWASHER - KETTLE])
    return count


@compiled
def plan_day(
    first_row: int,
    last_row: int,
    households: np.ndarray,
    day: float,
    changes: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with rows of time, household, action, amount, next drive and trip length, for some households.

    `households` has rows of `Traits`, each followed by the number of its tariff's row in `changes`.
    The rows begin at `starts[first_row]`, and `ends[first_row]` is set to where they end.
    """
    days, count = np.empty((MOST_PEOPLE, 6)), starts[first_row]
    for row in range(first_row, last_row):
        own = households[row]
        key, people, working_share = own[0], int(own[1]), own[2]
        traits = key, people, working_share, int(own[3]), own[4], own[5], own[6]
        first = count
        for person in range(people):
            plan = _day_of(key, working_share, person, day)
            for index in range(6):
                days[person, index] = plan[index]
            count = _plan_person(traits, person, day, plan, out, count)
        count = _plan_chores(traits, day, days, changes[int(own[7])], out, count)
        for index in range(first, count):
            out[index, 1] = row
    ends[first_row] = count
