"""What each connection of a device may be joined to, given the connections that its site has already."""

from typing import Any

from wattville.agents.core.connections import Connection, connections_of
from wattville.agents.devices.circuits.conductors import Conductor
from wattville.agents.devices.circuits.layout import pieces
from wattville.agents.devices.circuits.sources import VoltageSource
from wattville.base.values import as_list
from wattville.dashboard.yaml_edits import value_at
from wattville.scenarios.yaml_reader import Place

Devices = dict[str, tuple[Any, dict[str, Any]]]  # by name: its class and its entry
_TIES = ("fed_by", "joins")


def offers_for(place: Place, classes: dict[Place, Any], data: dict[str, Any]) -> dict[str, Any]:
    """By key: the names for each of its `slots`, and those that its `pin` may be dragged to."""
    owner, connections = classes[place], connections_of(classes[place])
    if not connections or not isinstance(entry := value_at(data, place), dict):
        return {}
    devices: Devices = {
        str(at[-1]): (agent_class, keys)
        for at, agent_class in classes.items()
        if at[:-1] == (*place[:2], "devices") and isinstance(keys := value_at(data, at), dict)
    }
    offers = {}
    for connection in connections:
        fitting = [name for name, (each, _) in devices.items() if name != place[-1] and connection.accepts(each)]
        names = [*_within_circuit_rules(str(place[-1]), connection.name, fitting, devices), *connection.words]
        most = connection.count[1] if connection.count else 1
        given = [str(each) for each in as_list(entry.get(connection.name, []))] if connection.count else []
        # A pin adds a name, and a full list loses its oldest.
        beside = [given[max(0, len(given) + 1 - most) :], *(given[:n] + given[n + 1 :] for n in range(most))]
        pin, *slots = ([name for name in names if _fits(owner, entry, connection, name, rest)] for rest in beside)
        offers[connection.name] = {"pin": [name for name in pin if name not in given], "slots": slots}
    return offers


def _fits(owner: Any, entry: dict[str, Any], connection: Connection, name: str, others: list[str]) -> bool:
    value = [*others, name] if connection.count else name
    return name not in others and all(
        key != connection.name for key, _ in owner.check(entry | {connection.name: value})
    )


def _within_circuit_rules(owner: str, key: str, names: list[str], devices: Devices) -> list[str]:
    """Leaves out what `Netlist` would refuse however the circuit is finished: AC on DC, and loops with no source."""
    points = [name for name, (each, _) in devices.items() if issubclass(each, VoltageSource | Conductor)]
    if owner not in points or key not in (*_TIES, "coil"):
        return names
    ends = [(name, devices[name][1].get(tie)) for name in points for tie in _TIES if (name, tie) != (owner, key)]
    ties = [(points.index(name), points.index(str(end))) for name, end in ends if str(end) in points]
    piece_of = dict(zip(points, pieces(len(points), ties), strict=True))
    sources = [(piece_of[name], each) for name, (each, _) in devices.items() if issubclass(each, VoltageSource)]

    def alternates(name: str) -> set[bool]:
        return {"frequency_hz" in each.parameters for piece, each in sources if piece == piece_of.get(name)}

    def may_join(name: str) -> bool:
        if key == "coil":
            return True not in alternates(name)
        is_dead_loop = key == "fed_by" and piece_of.get(name) == piece_of[owner] and not alternates(owner)
        return not is_dead_loop and (owner, name) not in ends and len(alternates(name) | alternates(owner)) < 2

    return list(filter(may_join, names))
