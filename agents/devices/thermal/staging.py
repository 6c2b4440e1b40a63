"""Which of a site's plant the thermostat calls first, and which only when that cannot keep up."""

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter
from wattville.agents.core.lookup import sharing_sites
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.base.jit.compiling import inlined

FIRST, SECOND = 1.0, 2.0
_LEADS, _FOLLOWS = 1.25, 1.75  # the ranks of plant that states no stage, between those of plant that does


class HeatingStage(Parameter):
    def __init__(self, leads: bool = False) -> None:
        usual = "unless other plant states 1" if leads else "only if there is no heat pump and no other plant states 1"
        doc = f"2 heats only when stage 1 cannot keep up; by default 1 {usual}"
        super().__init__(None, "", doc, FIRST, SECOND, whole=True, source="assumed")
        self.rank = _LEADS if leads else _FOLLOWS


@inlined
def offer_in_stage(ports: Ports, stage: float, heat_kw: float) -> None:
    if stage == SECOND:
        ports.backup_offer_kw += heat_kw
    else:
        ports.heat_offer_kw += heat_kw


@inlined
def taken_of_stage(ports: Ports, stage: float) -> tuple[float, float]:
    """The full-load hours that the zone took, and the share that it is taking at the end."""
    return (ports.backup_hours, ports.backup_share) if stage == SECOND else (ports.heat_hours, ports.heat_share)


def assign_stages(table: AgentTable) -> None:
    """On each site the plant of the lowest rank is first. The first table to be configured does it for all."""
    model = table.model
    if model.env.now >= 0:  # a real one has joined the run, and the others keep their stages
        table.fill("heating_stage", FIRST)
        return
    tables = model.tables_of(Role.SPACE_HEATING)
    staged = _staged(tables)
    if table is not staged[0]:
        return
    ranks = {each: np.full(len(each), _LEADS) for each in tables}  # a user's kind is always first
    for each in staged:
        ranks[each] = each.fill("heating_stage", each.agent_class.heating_stage.rank).copy()
    lowest = np.full(len(model.sites.names), SECOND)
    for each, rank in ranks.items():
        np.minimum.at(lowest, each.sites, rank)
    stages = {each: np.where(rank > lowest[each.sites], SECOND, FIRST) for each, rank in ranks.items()}
    for each in staged:
        each["heating_stage"] = stages[each]
        for other in (other for other in tables if other is not each):
            rows, others = sharing_sites(each, other)
            unstated = (ranks[each][rows] % 1 > 0) & (ranks[other][others] % 1 > 0)
            if (unstated & (stages[each][rows] == stages[other][others])).any():
                kind = each.agent_class.kind
                model.notes.append(f"{kind} shares the heating with other plant by size; give it a heating_stage")
                break


def in_two_stages(table: AgentTable) -> np.ndarray:
    """For each row, whether its site has plant in the second stage."""
    staged = _staged(table.model.tables_of(Role.SPACE_HEATING))
    return np.isin(table.sites, np.concatenate([each.sites[each["heating_stage"] == SECOND] for each in staged]))


def _staged(tables: list[AgentTable]) -> list[AgentTable]:
    return [each for each in tables if isinstance(each.agent_class.parameters.get("heating_stage"), HeatingStage)]
