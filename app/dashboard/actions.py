"""What a person can do to a run. All of it is recorded, and all but adding a device is commands on the bus."""

from typing import Any

from wattville.agents.core.command import parse_command
from wattville.agents.core.priority_array import OCCUPANT_PRIORITY
from wattville.agents.core.roles import Role, counts_as
from wattville.base.errors import invalid, suggest
from wattville.base.times import HOUR, parse_duration
from wattville.base.values import parse_number
from wattville.dashboard.watch import WatchedRun
from wattville.runtime.live.handle import lookout_of

SENDER = "dashboard"
Commands = list[tuple[Any, str, dict[str, Any]]]  # an agent of the kind, the address, and the fields


def command(watch: WatchedRun, site: str, device: str, fields: dict[str, Any], as_occupant: bool) -> None:
    agents = {agent.name: agent for agent in watch.members.get(site, [])}
    if device not in agents:
        raise invalid(f"there is no device {site}/{device}", suggest(device, agents))
    agent = agents[device]
    if hasattr(agent, "wiring") and not agent.control:
        raise invalid(f"{agent.address} is read-only", "Give it 'control: true' in the scenario")
    _send(watch, [(agent, agent.address, fields | ({"priority": OCCUPANT_PRIORITY} if as_occupant else {}))])


def add_device(watch: WatchedRun, name: str, site: str, role: str | None) -> str:
    """One that was heard on the broker, and only to be read: a page cannot grant control. Gives its address."""
    if not (lookout := lookout_of(watch.run)):
        raise invalid("no device can join this run", "Use `wattville live --dashboard`")
    return watch.run.call(lambda _: lookout.add_by_name(name, site, SENDER, role))


def call_event(watch: WatchedRun, who: str | None, lasts: str, setback_k: Any, tanks: bool, cars: bool) -> None:
    """Households are asked first, and those that refuse keep their devices to themselves."""
    setback_k = parse_number(setback_k, 0, 20)
    wishes: dict[str, dict[str, Any]] = {
        Role.THERMOSTAT: {"heating_offset_k": -setback_k, "cooling_offset_k": setback_k} if setback_k else {},
        Role.HOT_WATER: {"mode": "off"} if tanks else {},
        Role.VEHICLE_CHARGING: {"limit_kw": 0} if cars else {},
    }
    hours = parse_duration(lasts).nominal_us / HOUR
    commands = [each for role, wish in wishes.items() if wish for each in _to(watch, who, role, wish | {"for": lasts})]
    if not commands:
        raise invalid("this event would reach no device", "Choose sites with buildings, tanks or cars")
    _send(watch, _to(watch, who, Role.HOUSEHOLD, {"request_h": hours}) + commands)


def switch_power(watch: WatchedRun, who: str | None, lasts: str | None, on: bool) -> None:
    fields = {"connected": None} if on else {"connected": False} | ({"for": lasts} if lasts else {})
    _send(watch, _to(watch, who, "meter", fields))


def _to(watch: WatchedRun, who: str | None, role: str, fields: dict[str, Any]) -> Commands:
    """One command for each device name of a site or group, or of every group."""
    sites = [site for site, group in watch.groups.items() if who in (None, site, group)]
    if not sites:
        raise invalid(f"there is no site '{who}'", suggest(who, watch.groups))
    agents = (agent for site in sites for agent in watch.members[site] if counts_as(type(agent), role))
    found = {f"{who or watch.groups[agent.site]}/{agent.name}": agent for agent in agents}
    return [(agent, address, fields) for address, agent in found.items()]


def _send(watch: WatchedRun, commands: Commands) -> None:
    """All or nothing, and at one instant."""
    for agent, _, fields in commands:
        parse_command(type(agent), fields, watch.calendar)

    def publish(_: object) -> None:
        for _, address, fields in commands:
            watch.run.publish(f"{address}/set", fields, SENDER)

    watch.run.call(publish)
