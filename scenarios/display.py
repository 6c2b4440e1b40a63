"""How a scenario, a simulation and an optimum show themselves in a notebook."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from wattville.environment.display import card
from wattville.environment.times import format_duration

if TYPE_CHECKING:
    from wattville.scenarios.agent_specs import AgentSpec
    from wattville.scenarios.loader import Scenario
    from wattville.scenarios.optimum import Optimum
    from wattville.scenarios.simulation import Simulation

_MOMENT = "%a %d %b %Y %H:%M"


def scenario_html(scenario: "Scenario") -> str:
    file, calendar = scenario._file, scenario._calendar
    sites = [
        [name, f"{site.count or 1:,}", _listed(site.devices), _listed(site.controllers)]
        for name, site in file.sites.items()
    ]
    sites += [["community", "", "", _listed(file.controllers)]] * bool(file.controllers)
    span = f"{calendar.local(0):{_MOMENT}} to {calendar.local(scenario._end_us):{_MOMENT}}"
    return card(
        f"Scenario {scenario.name}",
        file.description,
        f"{span}, in steps of {format_duration(file.step)}. Weather: {getattr(file.weather, 'name', file.weather)}.",
        [["Site or group", "Count", "Devices", "Controllers"], *sites],
    )


def _listed(specs: Mapping[str, "AgentSpec"]) -> str:
    return ", ".join(name + f" ({spec.share:.0%})" * (spec.share < 1) for name, spec in specs.items())


def simulation_html(simulation: "Simulation") -> str:
    agents = simulation.directory.values()
    counts, examples = (
        Counter(agent.kind for agent in agents),
        {agent.kind: agent.address for agent in reversed(agents)},
    )
    sites = len(simulation.sites.names)
    return card(
        f"Simulation of {simulation._about['name']} at {simulation.now:{_MOMENT}}",
        f"{sites:,} site{'s' * (sites > 1)}; {simulation.ticks:,} steps of {format_duration(simulation.step_us)} done"
        + ("." if simulation.running else ", and the run has ended."),
        [
            ["Kind", "Agents", "First address"],
            *([kind, f"{count:,}", examples[kind]] for kind, count in counts.items()),
        ],
    )


def optimum_html(optimum: "Optimum") -> str:
    rows = optimum.sites[["site", "cost", "optimal_cost", "gap"]].to_numpy().tolist()
    if len(rows) > 1:
        rows.insert(0, ["All sites", *(optimum.summary[name] for name in ("cost", "optimal_cost", "gap"))])
    return card(
        "The optimum",
        [
            ["Site", "Energy cost as run", "With perfect foresight", "Gap"],
            *([site, *(f"{cost:z,.2f}" for cost in costs)] for site, *costs in rows),
        ],
        *(f"Note: {note}." for note in optimum.notes),
    )
