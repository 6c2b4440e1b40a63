"""What a person can do to a run. All of it is recorded, and all but adding a device is commands on the bus."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from wattville.agents.core.faults import blaming
from wattville.agents.core.priority_array import OCCUPANT_PRIORITY
from wattville.agents.core.roles import Role, counts_as
from wattville.base.errors import SimulationError, invalid, suggest
from wattville.base.times import HOUR, SECOND, parse_duration
from wattville.base.values import parse_number
from wattville.dashboard import verdicts
from wattville.dashboard.controls import SENDER
from wattville.dashboard.event_effect import EventEffect
from wattville.dashboard.receipts import Instruction, check, is_real, send
from wattville.dashboard.verdicts import Verdict
from wattville.dashboard.watch import WatchedRun
from wattville.runtime.live.handle import lookout_of

_SHORTEST_EVENT_US, _LONGEST_EVENT_US = 5 * SECOND, 365 * 24 * HOUR


def command(watch: WatchedRun, site: str, device: str, fields: dict[str, Any], as_occupant: bool) -> Verdict:
    agents = {agent.name: agent for agent in watch.members.get(site, [])}
    if device not in agents:
        raise invalid(f"there is no device {site}/{device}", suggest(device, agents))
    agent = agents[device]
    if is_real(agent) and not agent.control:
        raise invalid(f"{agent.address} is read-only", "Give it 'control: true' in the scenario")
    orders = [Instruction(agent.address, [agent], fields | ({"priority": OCCUPANT_PRIORITY} if as_occupant else {}))]
    return _act(watch, orders, lambda simulation: verdicts.of_command(send(simulation, orders), watch.members))


def add_device(watch: WatchedRun, name: str, site: str, role: str | None) -> str:
    """One that was heard on the broker, and only to be read: a page cannot grant control. Gives its address."""
    if not (lookout := lookout_of(watch.run)):
        raise invalid("no device can join this run", "Use `wattville live --dashboard`")
    return watch.run.call(lambda _: lookout.add_by_name(name, site, SENDER, role))


def call_event(watch: WatchedRun, who: str | None, lasts: str, setback_k: Any, tanks: bool, cars: bool) -> Verdict:
    """Households are asked first, and those that refuse keep their devices to themselves."""
    with blaming("Setback"):
        setback_k = parse_number(setback_k, 0, 20)
    with blaming("For"):
        duration = parse_duration(lasts)
        if not _SHORTEST_EVENT_US <= duration.nominal_us <= _LONGEST_EVENT_US:
            raise invalid(f"an event cannot last {lasts}", "Give from 5s to 365d, such as 2h")
    wishes: dict[str, dict[str, Any]] = {
        Role.THERMOSTAT: {"heating_offset_k": -setback_k, "cooling_offset_k": setback_k} if setback_k else {},
        Role.HOT_WATER: {"mode": "off"} if tanks else {},
        Role.VEHICLE_CHARGING: {"limit_kw": 0} if cars else {},
    }
    orders = [each for role, wish in wishes.items() if wish for each in _to(watch, who, role, wish | {"for": lasts})]
    if not orders:
        raise invalid("this event would reach no device", "Choose sites with buildings, tanks or cars")
    requests = _to(watch, who, Role.HOUSEHOLD, {"request_h": duration.nominal_us / HOUR})

    def call(simulation: Any) -> Verdict:
        if watch.effect:
            watch.effect.stop()
        effect = watch.effect = EventEffect(simulation, duration, [each for to in requests for each in to.agents])
        send(simulation, requests)
        receipts = send(simulation, orders)
        effect.follow()
        refusing = {simulation.sites.names[number] for number in effect.refusing_sites}
        return verdicts.of_event([each for each in receipts if each.agent.site not in refusing], effect.answers())

    return _act(watch, requests + orders, call)


def switch_power(watch: WatchedRun, who: str | None, lasts: str | None, on: bool) -> Verdict:
    fields = {"connected": None} if on else {"connected": False} | ({"for": lasts} if lasts else {})
    orders = _to(watch, who, "meter", fields)
    return _act(watch, orders, lambda simulation: verdicts.of_power(send(simulation, orders), on, watch.members))


def _to(watch: WatchedRun, who: str | None, role: str, fields: dict[str, Any]) -> list[Instruction]:
    """One command for each device name of a site or group, or of every group."""
    sites = [site for site, group in watch.groups.items() if who in (None, site, group)]
    if not sites:
        raise invalid(f"there is no site '{who}'", suggest(who, watch.groups))
    found = defaultdict(list)
    for agent in (agent for site in sites for agent in watch.members[site] if counts_as(type(agent), role)):
        found[f"{who or watch.groups[agent.site]}/{agent.name}"].append(agent)
    return [Instruction(address, agents, fields) for address, agents in found.items()]


def _act(watch: WatchedRun, orders: list[Instruction], act: Callable[[Any], Verdict]) -> Verdict:
    """All or nothing, and at one instant."""

    def checked(simulation: Any) -> Verdict:
        if not (watch.run.running and simulation.running):
            raise SimulationError("this run has ended")
        check(simulation, orders)
        watch.is_steered = True
        watch.just_commanded.update(agent for order in orders for agent in order.agents)
        return act(simulation)

    return watch.run.call(checked)
