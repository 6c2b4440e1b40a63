"""How households answer back: they override the thermostat, refuse requests, tire, and copy their neighbours."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.cadence import FRAME
from wattville.agents.core.lookup import own_value
from wattville.agents.core.priority_array import OCCUPANT_PRIORITY, OCCUPANTS
from wattville.agents.core.roles import Role, has_role
from wattville.base.times import DAY, HOUR, SECOND, format_duration
from wattville.environment.clock import Phase
from wattville.environment.randomness import uniforms

PROGRAMMES = ("appeal", "paid")
_IF_PAID = {"willingness": 0.99, "fatigue": 0.005, "imitation": 0.0}
_OVERRIDE_US = 2 * HOUR
Actuators = dict[Role, tuple[str, ...]]
_PLANT: Actuators = dict.fromkeys((Role.SPACE_HEATING, Role.SPACE_COOLING), ("mode", "level"))
_TAKEN_BACK = _PLANT | {
    Role.THERMOSTAT: ("heating_setpoint_c", "cooling_setpoint_c", "heating_offset_k", "cooling_offset_k"),
    Role.ROOM_HEATING: ("mode", "level", "setpoint_c"),
    Role.HOT_WATER: ("mode", "level", "setpoint_c"),
    Role.VEHICLE_CHARGING: ("mode", "limit_kw"),
    Role.HOUSEHOLD: ("lighting_level", "appliance_level", "defer"),
}


@dataclass
class _Answer:
    asked_us: int
    until_us: int
    fatigue: float
    agreed: bool
    before: bool | None  # the answer to the request before


class Responses:
    def __init__(self, households: AgentTable, others: "Responses | None") -> None:
        """`others` are those of another kind of household, who may be neighbours."""
        self._households, self._model = households, households.model
        # By site and household.
        self._answers: defaultdict[str, dict[str, _Answer]] = others._answers if others else defaultdict(dict)
        self._overriding_until_us = np.full(len(households), -np.inf)
        self._leaving: defaultdict[tuple[str, int], list[str]] = defaultdict(list)  # devices, by kind and end
        self._if_paid = {name: np.nan_to_num(households[name], nan=usual) for name, usual in _IF_PAID.items()}
        for name, low, high in (("willingness", 0.85, 1), ("fatigue", 0.05, 0.35), ("imitation", 0, 0.5)):
            households.fill(name, low + (high - low) * uniforms(households["draw_key"], name))
        self._noticed_hour: int | None = None
        self._model.on_weather.append(self._notice_discomfort)

    def answer(self, household: Any, hours: float, paid: bool) -> None:
        now, last = self._model.env.now, self._answers[household.site].get(household.name)
        until_us = now + round(hours * HOUR)
        if last and now < last.until_us:  # the same event, repeated or made longer
            if until_us > last.until_us and not last.agreed:
                self._leave(household, until_us)
            last.until_us = max(last.until_us, until_us)
            return
        if last:
            household.tiredness *= math.exp((last.asked_us - now) / (household.recovery_days * DAY))
        traits: Any = self._if_paid if paid else self._households
        willingness, fatigue, imitation = (traits[name].item(household.table_row) for name in _IF_PAID)
        chance = willingness * (1 - household.tiredness)
        if imitation and (examples := self._model.exchange.from_neighbours(household.site, self.known)):
            chance += imitation * (sum(examples) / len(examples) - chance)
        day, second = divmod((self._model.calendar.origin_us + now) // SECOND, DAY // SECOND)
        answer = _Answer(now, until_us, fatigue, True, last.agreed if last else None)
        self._answers[household.site][household.name] = answer
        self._model.actions += 1
        if household.draw("request", day, second) < chance:
            _tire(household, answer)
            household.announce("take_part")
        else:
            self._opt_out(household, answer)
            self._leave(household, until_us)

    def agrees(self, household: Any, after_us: int) -> bool | None:
        """Where it stands on its latest request. None unless that lasts beyond the given instant."""
        answer = self._answers.get(household.site, {}).get(household.name)
        return answer.agreed if answer and answer.until_us > after_us else None

    def rest(self) -> None:
        """A programme of requests begins with the run. Only an answer that is still in force is remembered."""
        self._households["tiredness"] = 0.0
        for site, answers in self._answers.items():
            self._answers[site] = {name: each for name, each in answers.items() if each.until_us > 0}

    def known(self, site: str) -> list[bool]:
        """What a site's households did last. An answer given at this same instant is not known yet."""
        now, answers = self._model.env.now, self._answers.get(site, {}).values()
        known = (each.agreed if each.asked_us < now else each.before for each in answers)
        return [agreed for agreed in known if agreed is not None]

    def _opt_out(self, household: Any, answer: _Answer) -> None:
        answer.agreed = False
        household.opt_outs += 1
        household.announce("opt_out")

    def _leave(self, household: Any, until_us: int) -> None:
        """All who refuse at one instant take their devices back in one frame for each kind, which is much quicker."""
        if not self._leaving:
            self._model.env.call_at(self._model.env.now, Phase.COMMANDS, self._leave_together)
        for device in self._devices_of(household):
            if has_role(device, *_TAKEN_BACK) and device.table_row not in device.agent_table.left:
                self._leaving[device.kind, until_us].append(device.address)

    def _leave_together(self) -> None:
        model = self._model
        while self._leaving:
            (kind, until_us), addresses = self._leaving.popitem()
            fields = _originals(model.tables[kind].agent_class, _TAKEN_BACK) | self._envelope(until_us)
            model.action_commands += 1
            model.bus.publish(f"{FRAME}set", {"address": addresses} | fields, OCCUPANTS)

    def _take_back(self, household: Any, actuators: Actuators, until_us: int) -> None:
        for device in self._devices_of(household):
            if fields := _originals(device, actuators):
                self._insist(household, device, fields, until_us)

    def _insist(self, household: Any, device: Any, fields: dict[str, Any], until_us: int) -> None:
        household.command(device.address, fields | self._envelope(until_us))

    def _envelope(self, until_us: int) -> dict[str, Any]:
        return {"for": format_duration(until_us - self._model.env.now), "priority": OCCUPANT_PRIORITY}

    @cached_property
    def _all_agents(self) -> list[Any]:
        return list(self._model.directory.values())

    def _devices_of(self, household: Any) -> list[Any]:
        """A site's agents stand together, so a large run needs no index of them."""
        agents, site = self._all_agents, household.site
        first = last = bisect_left(agents, household.unique_id, key=attrgetter("unique_id"))
        while first and agents[first - 1].site == site:
            first -= 1
        while last < len(agents) and agents[last].site == site:
            last += 1
        return agents[first:last]

    def _notice_discomfort(self, hour: int, row: int) -> None:
        """Those who are uncomfortable on the hour get up to look at the thermostat at some time within it."""
        if hour == self._noticed_hour:  # its weather has only been revised
            return
        self._noticed_hour = hour
        households, env, ports = self._households, self._model.env, self._model.sites.ports
        discomfort_k = np.maximum(ports["chill_k"], ports["swelter_k"])[households.sites]
        rows = (discomfort_k > households["tolerance_k"]).nonzero()[0]
        if len(rows):
            rows = rows[(households["awake"][rows] > 0) & (self._overriding_until_us[rows] <= env.now)]
        for household in (households.agents[row] for row in rows.tolist()):
            delay_us = int(household.draw("notice", index=hour) * 3600) * SECOND
            env.call_at(env.now + delay_us, Phase.OCCUPANTS, partial(self._mind_thermostat, household))

    def _mind_thermostat(self, household: Any) -> None:
        model, site = self._model, household.site_number
        model.sites.advance(site)
        cold, warm = (model.sites.ports[name][site] > household.tolerance_k for name in ("chill_k", "swelter_k"))
        if not (household.awake and (cold or warm)):
            return
        model.actions += 1
        household.overrides += 1
        self._overriding_until_us[household.table_row] = until_us = model.env.now + _OVERRIDE_US
        household.announce("thermostat")
        answer = self._answers.get(household.site, {}).get(household.name)
        if answer and answer.agreed and model.env.now < answer.until_us:
            _tire(household, answer)
            self._opt_out(household, answer)
            self._take_back(household, _TAKEN_BACK, answer.until_us)
        self._take_back(household, _PLANT, max(until_us, answer.until_us if answer else 0))
        setpoint = "heating_setpoint_c" if cold else "cooling_setpoint_c"
        for device in self._devices_of(household):
            if has_role(device, Role.THERMOSTAT):
                self._insist(household, device, {setpoint: own_value(device, setpoint)}, until_us)


def _originals(device: Any, actuators: Actuators) -> dict[str, str]:
    """The fields of a command that puts a device back as the household had it."""
    names = (name for role in device.kind_traits.roles for name in actuators.get(role, ()))
    return {name: "original" for name in names if name in device.actuators}


def _tire(household: Any, answer: _Answer) -> None:
    household.tiredness += answer.fatigue * (1 - household.tiredness)
