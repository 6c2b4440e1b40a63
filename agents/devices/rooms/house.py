"""Joins the rooms of one site into a network, and lays it out for the solver."""

from itertools import pairwise
from typing import Any

import numpy as np

from wattville.agents.devices.rooms import solver
from wattville.agents.devices.rooms.part import GROUND, OUTDOORS, Path
from wattville.base.copying import HoldsAddresses, Relocation
from wattville.base.errors import invalid
from wattville.base.times import SECOND

MOST_NODES = 2000
USUAL_C = 20.0


def _address(agent: Any, attribute: str) -> int:
    return int(agent.agent_table.address(agent.table_row, attribute))


class House(HoldsAddresses):
    """Its nodes are outdoors, the ground and the held rooms, which are fixed; the other rooms; and the layers."""

    def __init__(self, rooms: list[Any], paths: list[Path], emitters: list[Any], ground_c: float) -> None:
        self._rooms, self._paths = rooms, paths
        self._held, self._free = ([room for room in rooms if room.is_held == held] for held in (True, False))
        self._ground_c = np.array([ground_c])
        places = [OUTDOORS, GROUND, *self._held, *self._free]
        self._node_of = {place: node for node, place in enumerate(places)}
        self._fixed, self._first_layer = len(places) - len(self._free), len(places)
        capacities = [0.0] * self._fixed + [room.capacity_j_k for room in self._free]
        self._nodes: list[list[int]] = []  # of each path, from end to end
        for path in paths:
            own, (first, last) = path.ladder()[1], path.sides()
            self._nodes.append(
                [self._node_of[first], *range(len(capacities), len(capacities) + len(own)), self._node_of[last]]
            )
            capacities += own
        if len(capacities) > MOST_NODES:
            raise invalid(
                f"{rooms[0].site} has more than {MOST_NODES:,} rooms and layers", "Split it into several sites"
            )
        self._capacities = np.array(capacities)
        self._lay_out(emitters)
        self._to_nodes = np.eye(len(capacities))
        self.reconnect()

    def _lay_out(self, emitters: list[Any]) -> None:
        rooms, count = self._rooms, len(self._capacities)
        first_slot = solver.SCALARS + solver.ROWS * count + solver.ROOM_WIDTH * len(rooms)
        self._states = np.zeros((2, first_slot + solver.EMITTER_WIDTH * len(emitters)))
        self._modes = self._states[:, solver.SCALARS : solver.SCALARS + count]
        self._switches = self._states[:, first_slot + solver.ON :: solver.EMITTER_WIDTH]
        self._response = np.zeros((solver.AIR + 2 * len(rooms) + self._fixed, count))

        self._temperatures = [(room, "temperature_c", self._node_of[room]) for room in rooms]
        for path, nodes in zip(self._paths, self._nodes, strict=True):
            if len(nodes) > 2:
                self._temperatures += [(path, "first_layer_c", nodes[1]), (path, "last_layer_c", nodes[-2])]
        self._readings = [(path, "heat_kw") for path in self._paths] + [each[:2] for each in self._temperatures]
        addresses = [_address(*each) for each in self._readings] + [_address(path, "heat_kwh") for path in self._paths]
        self._readout = np.zeros((count, len(self._readings)))
        self._targets = np.array([addresses, np.zeros(len(addresses))])
        self._feeds, self._curves = self._gather_feeds(), np.zeros((len(emitters), solver.CURVE_WIDTH))

        sizes = count, self._fixed, len(rooms), len(emitters), len(self._readings), len(self._paths)
        arrays = self._response, self._readout, self._targets, self._feeds, self._curves, self._states
        self._header = np.array(
            [*sizes, len(self._feeds) - len(rooms), *(each.ctypes.data for each in arrays), self._states.shape[1]],
            float,
        )
        rooms[0].header = self._header.ctypes.data
        for number, emitter in enumerate(emitters):
            room, points = emitter.space, np.ravel(emitter.output_curve())
            about = [rooms.index(room), np.inf if room.is_held else room.capacity_j_k, len(points) // 2, *points]
            self._curves[number, : len(about)] = about
            emitter.header, emitter.slot = rooms[0].header, first_slot + number * solver.EMITTER_WIDTH

    def relocate(self, move: Relocation) -> None:
        move(self._header[solver.RESPONSE : solver.STATE + 1])
        move(self._targets[0])
        move(self._feeds[:, 0])
        move(self._feeds[-len(self._rooms) :, 1::2])

    def _gather_feeds(self) -> np.ndarray:
        feeds: list[tuple[float, ...]] = [(self._ground_c.ctypes.data, 0, 0, 0)]
        feeds += [(_address(room, "held_c"), 0, 0, 0) for room in self._held]
        for number, room in enumerate(self._rooms):
            feeds.append((_address(room, "gain_kw"), number, 0, 0))
            sunlit = [path for path in self._paths if "solar_gain_kw" in path.sensors and room in path.sides()]
            feeds += [(_address(window, "solar_gain_kw"), number, 0, 0) for window in sunlit]
            feeds += [(_address(each, "room_kw"), number, 0, 0) for each in room.appliances]
        volume_m3 = sum(room.volume_m3 for room in self._free)
        for room in self._rooms:
            share, comfort = (0.0, 0) if room.is_held else (room.volume_m3 / volume_m3, _address(room, "discomfort_kh"))
            feeds.append((_address(room, "heat_kwh"), _address(room, "gain_kwh"), share, comfort))
        return np.array(feeds, dtype=float)

    def reconnect(self) -> None:
        """Take the paths' resistances as they are now, and keep every temperature."""
        temperatures = self._modes @ self._to_nodes.T
        count, fixed, rooms = len(self._capacities), self._fixed, len(self._rooms)
        self._loss = loss = np.zeros((count, count))  # K
        readings = np.zeros((len(self._readings), count))
        for line, (path, nodes) in enumerate(zip(self._paths, self._nodes, strict=True)):
            conductances = [1 / each for each in path.ladder()[0]]
            readings[line, nodes[:2]] = conductances[0] / 1000, -conductances[0] / 1000
            for pair, conductance in zip(pairwise(nodes), conductances, strict=True):
                loss[np.ix_(pair, pair)] += [[conductance, -conductance], [-conductance, conductance]]
        for line, (_, _, node) in enumerate(self._temperatures, len(self._paths)):
            readings[line, node] = 1.0

        # Scaled by the roots of the capacities, K is symmetric: its modes are real and orthogonal.
        roots = np.sqrt(self._capacities[fixed:])
        rates, shapes = np.linalg.eigh(loss[fixed:, fixed:] / np.outer(roots, roots))
        self._to_nodes, self._to_modes = np.eye(count), np.eye(count)
        self._to_nodes[fixed:, fixed:], self._to_modes[fixed:, fixed:] = shapes / roots[:, None], shapes.T * roots
        self._readout[:] = (readings @ self._to_nodes).T
        response, of_rooms = self._response, self._to_nodes[[self._node_of[room] for room in self._rooms]]
        response[solver.RATE, fixed:] = rates.clip(0)
        response[solver.LOOK] = [solver.moved(rate, solver.LOOK_US / SECOND) for rate in response[solver.RATE]]
        response[solver.AIR : solver.AIR + rooms] = of_rooms
        response[solver.AIR + rooms : -rooms, fixed:] = -loss[:fixed, fixed:] @ self._to_nodes[fixed:, fixed:]
        response[-rooms:, fixed:] = of_rooms[:, fixed:]
        self._put(temperatures)

    def start(self, outdoor_c: float, warmed_up: bool) -> None:
        """Take the temperatures that the scenario gives. If a room has one, layers start on the steady gradient."""
        temperatures, layers = self._to_nodes @ self._modes[0], self._first_layer
        temperatures[: self._fixed] = [outdoor_c, self._ground_c[0], *(room.held_c for room in self._held)]
        given_c = np.array([room.initial_temperature_c for room in self._free])
        air_c = temperatures[self._fixed : layers]
        air_c[:] = np.where(np.isnan(given_c), air_c if warmed_up else USUAL_C, given_c)
        if not (warmed_up and len(given_c) and np.isnan(given_c).all()):
            pull = self._loss[layers:, :layers] @ temperatures[:layers]
            temperatures[layers:] = np.linalg.solve(self._loss[layers:, layers:], -pull)
            self._switches[:] = 0.0
        for path, nodes in zip(self._paths, self._nodes, strict=True):
            if not np.isnan(layer_c := getattr(path, "initial_temperature_c", np.nan)):
                temperatures[nodes[1:-1]] = layer_c
        self._put(temperatures)

    def _put(self, temperatures: np.ndarray) -> None:
        self._modes[:] = temperatures @ self._to_modes.T
        self._states[:, solver.DUE_US], self._states[:, solver.CACHED_S] = -np.inf, np.nan
        for (agent, attribute), value in zip(self._readings, self._modes[0] @ self._readout, strict=True):
            setattr(agent, attribute, value)
