"""Real devices that join a running simulation, or leave it.

Rows never move, so a newcomer has a table to itself. One that leaves keeps its row, and with it its totals.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.roles import counts_as, sole_kind
from wattville.agents.core.sites import reach_of
from wattville.agents.devices.real.plug import Plug
from wattville.agents.devices.real.real import REAL, Real
from wattville.base.errors import Fault, InputError, invalid, shown, suggest
from wattville.environment.randomness import keys_of
from wattville.runtime.builder import fill_rows
from wattville.runtime.draws import Batch
from wattville.scenarios.schema.agent_specs import AgentSpec, parse_agents
from wattville.scenarios.schema.faults import faults_in

if TYPE_CHECKING:
    from wattville.runtime.simulation import Simulation

Vet = Callable[[Real], None]
_ON_TRIAL = "/"  # no kind's name


def read_entry(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise invalid("its keys are damaged", "Remove that line") from None


def check_newcomer(model: "Simulation", address: str, entry: Mapping[str, Any]) -> AgentSpec:
    """An InputError says why this cannot join. `entry` is as under a site's `devices`."""
    site, _, name = address.partition("/")
    if site not in model.sites.names:
        is_group = site in model.site_groups
        cause = (
            f"{site} is a group, and a real device stands on one site"
            if is_group
            else f"there is no site {shown(site)}"
        )
        raise invalid(cause, f"Write SITE/NAME. {suggest(site, model.sites.names, always_list=True)}")
    if address in model.directory:
        raise invalid(f"there is a device {address} already", "Choose another name")
    if not isinstance(entry, Mapping) or entry.get("kind") != Plug.kind:
        raise invalid("only a real device can join a run", 'Give its keys, as in {"kind": "mqtt", "state_topic": …}')
    for key in sorted(entry.keys() & {"share", "with"}):
        raise InputError(Fault("one that joins is there for certain", "Remove it", place=f"{address}.{key}"))
    try:
        spec = parse_agents({name: dict(entry)}, controllers=False)[name]
    except ValidationError as error:
        faults = ((place, fault) for place, each in faults_in(error) for fault in each.faults)
        raise InputError(
            *(Fault(f.cause, f.fix, f.file, f.line, f"{site}/{'.'.join(map(str, at))}") for at, f in faults)
        ) from None
    beside = _on_site(model, site)
    for other in beside if (single := sole_kind(spec.agent_class)) else ():
        if sole_kind(type(other)) == single:
            raise invalid(f"a site can have one {single}, and {other.address} is that", "Choose another site")
    for needed in _unmet(spec.agent_class, beside):
        raise invalid(f"{address} needs a {needed} on its site", "Choose another site")
    return spec


def join(model: "Simulation", address: str, entry: Mapping[str, Any], vet: Vet) -> Real:
    """After an InputError, which `vet` may raise too, the run is as it was."""
    spec = check_newcomer(model, address, entry)
    model.recorder.flush()
    agent = _create(model, address, spec, vet)
    model.sites.advance(int(agent.agent_table.sites[0]), reach_of(agent))
    model.tables[f"{agent.kind}/{len(model.tables)}" if agent.kind in model.tables else agent.kind] = agent.agent_table
    model.directory[address] = agent
    model.real_devices.append(agent)
    model.dispatcher.add(agent)
    model.recorder.add_device(agent)
    agent.start()
    _take_in(model, agent, "joined")
    return agent


def check_leaver(model: "Simulation", address: str) -> Real:
    real = {agent.address: agent for agent in model.real_devices}
    if address not in real:
        cause = f"{address} is simulated" if address in model.directory else f"there is no device {shown(address)}"
        raise invalid(cause, f"Only a real device can leave a run. {suggest(address, real, always_list=True)}".strip())
    staying = [each for each in _on_site(model, real[address].site) if each.address != address]
    for other in (each for each in staying if each.agent_table.has_physics):  # a controller can be idle
        for needed in _unmet(type(other), staying):
            raise invalid(f"{other.address} needs a {needed}, and {address} is its only one", "Leave it in the run")
    return real[address]


def leave(model: "Simulation", address: str) -> Real:
    agent = check_leaver(model, address)
    model.recorder.flush()
    model.sites.advance(int(agent.agent_table.sites[agent.table_row]), reach_of(agent))
    agent.power_kw = 0.0
    model.bus.publish(f"{address}/state", agent.state | {"stale": True}, address)  # for those who keep its last
    for subscription in model.bus.listeners(f"{REAL}{address}/reading"):
        if getattr(subscription.callback, "__self__", None) is agent:
            subscription.cancel()
    agent.agent_table.left.add(agent.table_row)
    model.dispatcher.remove(agent)
    model.recorder.remove_device(agent)
    model.real_devices.remove(agent)
    model.deregister_agent(agent)
    del model.directory[address]
    _take_in(model, agent, "left")
    return agent


def _create(model: "Simulation", address: str, spec: AgentSpec, vet: Vet) -> Real:
    site, _, name = address.partition("/")
    kind = spec.agent_class.stands_in_for or spec.agent_class
    sites = model.sites.all[[model.sites.names.index(site)]]
    batch = Batch(name, spec, sites, keys_of(model.seed, [site], name), {}, set(), True)
    table = batch.table = AgentTable(model, kind, sites)
    fill_rows(batch)
    table.agents.append(table.make_agent(spec.agent_class, 0, site, name, spec.settings))
    followers = len(model.on_weather)
    model.tables[_ON_TRIAL] = table  # where its kind looks for it, but not to stay until its site is up to date
    try:
        vet(table.agents[0])
        table.configure()
        table.warmed_up()
    except InputError:
        del model.on_weather[followers:]
        model.deregister_agent(table.agents[0])
        raise
    finally:
        del model.tables[_ON_TRIAL]
    return table.agents[0]


def _take_in(model: "Simulation", agent: Real, event: str) -> None:
    """Tell all that knows the run's devices."""
    model.sites.relink(table for table in model.tables.values() if table.has_physics)
    model.with_roles.cache_clear()
    model.no_effect.forget_agents()
    for cadence in model.cadences.values():
        cadence.forget_rows()
    model.turns.survey(agent)
    model.notes.append(f"the real device {agent.address} {event} the run at {model.now:%Y-%m-%d %H:%M:%S}")
    agent.announce(event)


def _on_site(model: "Simulation", site: str) -> list[Any]:
    return model.no_effect.agents_named(site, "+")


def _unmet(agent_class: Any, beside: Iterable[Any]) -> list[str]:
    return [needed for needed in agent_class.needs if not any(counts_as(type(each), needed) for each in beside)]
