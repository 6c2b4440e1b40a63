"""What is in force on an actuator, and who holds it. Only for the run's own thread."""

import math
from typing import Any

from wattville.agents.core.declarations import Action, Declared
from wattville.agents.core.priority_array import OCCUPANT_PRIORITY, Slot
from wattville.dashboard.forms import declared_as
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.simulation import SCENARIO

SENDER = "dashboard"
Members = dict[str, list[Any]]  # the agents of each site, and of the community


def value_in_force(agent: Any, actuator: Declared) -> Any:
    return actuator.decode(agent.row_cells[agent.row_start + actuator.offset])


def control_of(agent: Any, actuator: Declared, members: Members) -> dict[str, Any]:
    """Its declaration and, unless it acts only once, its value. `holder` is None while the device has its own."""
    if isinstance(actuator, Action):
        return declared_as(actuator)
    control = declared_as(actuator) | {"value": value_in_force(agent, actuator), "holder": None, "until": None}
    for hold in agent.model.dispatcher.held(agent, actuator)[:1]:
        control["holder"] = holder_of(agent, hold.slot, members)
        if math.isfinite(hold.until_us):
            control["until"] = (agent.model.calendar.origin_us + hold.until_us) / 1000
    return control


def holder_of(agent: Any, slot: Slot, members: Members) -> str:
    priority, rank, sender = slot
    if rank:
        ranks, near = agent.model.dispatcher.ranks, (*members[agent.site], *members[COMMUNITY])
        return next((each.address for each in near if ranks.get(each.address) == rank), "a controller elsewhere")
    if sender == SENDER:
        return f"the dashboard's {'occupant' if priority == OCCUPANT_PRIORITY else 'operator'}"
    if sender == SCENARIO:
        return "the scenario's events"
    return sender or ("the household" if priority == OCCUPANT_PRIORITY else "another device")
