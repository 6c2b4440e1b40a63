"""Reads a pandapower network, with the meaning that `runpp` and `runpp_3ph` give its columns.

The file is read as plain data: nothing that it names is imported.
"""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wattville.base.errors import Fault, InputError, invalid, listed
from wattville.base.text import MEGABYTE, parse_json, read_json
from wattville.environment.feeder.network import (
    CONSTANT_CURRENT,
    CONSTANT_IMPEDANCE,
    BusLoad,
    DistributionNetwork,
    Line,
    SlackSource,
    Transformer,
    impedance,
    reactive_share,
)
from wattville.environment.feeder.records import TINY, Record

_READ = {"bus", "line", "trafo", "switch", "ext_grid", "load", "sgen", "storage", "motor", "shunt", "ward"}
_READ |= {"asymmetric_load", "asymmetric_sgen"}
_PLACEHOLDER_KA = 1000.0
_SWITCH_Z_ANGLE = complex(2, 1) / math.sqrt(5)  # runpp's switch_rx_ratio is 2
_VECTOR_GROUP = re.compile(r"(yn|y|d|zn|z)(yn|y|d|zn|z)\d*")
_VOLTAGE_FACTOR = 1.1  # c of IEC 60909, by which a source's impedance is c U² / S
_MOST_Z0_OVER_Z1 = 1e8  # beyond this, rounding loses Z0
_NOT_READ = {
    "profile": "the power stays as saved",
    "in_ka": "a switch has no loading",
}
_MOST_BYTES = 200 * MEGABYTE
_SAVE_AGAIN = "Save the network with pandapower.to_json"

Tables = dict[str, dict[str, Record]]


def read_pandapower(path: Path) -> DistributionNetwork:
    return network_in_json(read_json(path, _MOST_BYTES, _SAVE_AGAIN), path)


def network_in_json(document: Any, path: Path) -> DistributionNetwork:
    return network_of(*_read_tables(document, path))


def network_of(tables: Tables, about: Record) -> DistributionNetwork:
    """From tables with pandapower's names and columns, and the network's other values, such as `f_hz`."""
    return _NetworkReader(tables, about).read()


class _NetworkReader:
    def __init__(self, tables: Tables, about: Record) -> None:
        self._tables, self._about = tables, about
        self._network = DistributionNetwork(about.file)
        self._open: set[tuple[str, str]] = set()  # the label of a branch, and the bus at its open end
        self._out_of_service: list[str] = []  # buses that are kept only as the end of a line
        self._remarks: dict[tuple[str, bool], list[str]] = {}  # see `_remark`

    def read(self) -> DistributionNetwork:
        if not self._tables.get("bus"):
            raise invalid("the network has no buses", _SAVE_AGAIN, file=self._network.file)
        self._refuse_the_unsupported()
        for index, row in self._tables["bus"].items():
            if row.flag("in_service", True):
                self._network.add_bus(index, row.number("vn_kv", low=TINY), row.text("name", ""), self._place(index))
        self._switches()
        self._lines()
        for row, ends in self._in_service("trafo", "hv_bus", "lv_bus"):
            self._join(row, ends, self._transformer(row))
        for table in ("ext_grid", "gen"):  # only slack generators are left
            for row, (bus,) in self._in_service(table, "bus"):
                self._network.sources.append(self._source(row, bus))
        self._loads()
        self._note_the_unused()
        return self._network.finish()

    def _remark(self, row: Record, text: str, three_phase: bool = False) -> None:
        """Rows with the same remark share one note."""
        self._remarks.setdefault((text, three_phase), []).append(row.label)

    def _note_the_unused(self) -> None:
        network = self._network
        for table in sorted(_READ & self._tables.keys()):
            for row, _ in self._in_service(table):
                for column in filter(row.has, _NOT_READ):
                    self._remark(row, f"{column} is ignored, so {_NOT_READ[column]}")
        for (text, three_phase), labels in self._remarks.items():
            (network.three_phase_notes if three_phase else network.notes).append(f"{listed(labels)}: {text}")
        if self._about.values.get("profiles") or self._tables.get("profiles"):
            network.notes.append("the network's profiles are ignored, so its loads and generators stay as saved")
        if isinstance(options := self._about.values.get("user_pf_options"), dict) and options:
            network.notes.append(f"the network's user_pf_options are ignored: {listed(list(options))}")

    def _source(self, row: Record, bus: str) -> SlackSource:
        """As in pandapower, it holds its positive sequence. Z1 is made negligible, so R/X can be that of Z0."""
        source = SlackSource(bus, row.number("vm_pu", low=0.1), row.number("va_degree", 0))
        mva = row.number("s_sc_max_mva", 0, low=0)
        if mva:
            self._remark(row, "the voltage holds at any load, as in pandapower.runpp, whatever s_sc_max_mva says")
        if not (mva and row.number("x0x_max", 0, low=0)):
            self._remark(row, "without s_sc_max_mva and x0x_max, the source is ideal on each phase", three_phase=True)
            return source
        self._remark(row, "the negative-sequence impedance is ignored, unlike in runpp_3ph", three_phase=True)
        r_over_x, r0_over_x0 = (row.number(column, source.r_over_x, low=0) for column in ("rx_max", "r0x0_max"))
        z0_over_z1 = row.number("x0x_max") * math.hypot(1, r0_over_x0) / math.hypot(1, r_over_x)
        stiffer = _MOST_Z0_OVER_Z1 / max(1, z0_over_z1)
        va = 1e6 * mva / _VOLTAGE_FACTOR * stiffer
        return source._replace(short_circuit_va=va, r_over_x=r0_over_x0, z0_over_z1=z0_over_z1 * stiffer)

    def _refuse_the_unsupported(self) -> None:
        faults = []
        for name, rows in self._tables.items():
            used = [
                index
                for index, row in rows.items()
                if "in_service" in row.values and row.flag("in_service", True) and not row.flag("slack", False)
            ]
            if used and name == "controller":
                self._network.notes.append(f"controller {listed(used)} is not run; taps and powers stay as saved")
            elif used and name not in _READ:
                fix = "Replace it by an sgen" if name == "gen" else "Replace it by lines, transformers and loads"
                cause = f"{name} {listed(used)}: this kind of element is not supported"
                faults.append(Fault(cause, f"{fix}, or take it out of service", self._network.file))
        if faults:
            raise InputError(*faults)

    def _in_service(self, table: str, *columns: str) -> Iterator[tuple[Record, list[str]]]:
        """Rows with their buses. A line stays while one of its buses does, since it is still charged."""
        for row in self._tables.get(table, {}).values():
            if row.flag("in_service", True):
                buses = [row.one_of(column, self._tables["bus"], "Add it to the bus table") for column in columns]
                if (any if table == "line" else all)(bus in self._network.graph for bus in buses):
                    yield row, buses

    def _place(self, index: str) -> tuple[float, float] | None:
        try:
            if old := self._tables.get("bus_geodata", {}).get(index):
                return old.number("x"), old.number("y")
            geo = self._tables["bus"][index].values["geo"]
            x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
        except (KeyError, TypeError, ValueError):
            return None
        return (x, y) if math.isfinite(x + y) else None

    def _switches(self) -> None:
        tables = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
        for row, (bus,) in self._in_service("switch", "bus"):
            table = tables[row.one_of("et", tables, "Use b, l or t")]
            other = row.one_of("element", self._tables.get(table, {}), f"Add it to the {table} table")
            closed = row.flag("closed", True)
            if table == "bus" and other in self._network.graph:
                z_ohm = row.number("z_ohm", 0, low=0) * _SWITCH_Z_ANGLE
                self._network.join(row.label, (bus, other), Line(z_ohm, z_ohm) if z_ohm else None, 0, (closed, closed))
            elif not closed:
                self._open.add((f"{table} {other}", bus))

    def _join(self, row: Record, buses: list[str], part: Line | Transformer, length_m: float = 0.0) -> None:
        graph = self._network.graph
        for bus, other in (buses, buses[::-1]):
            if bus not in graph:
                self._out_of_service.append(bus)
                self._network.add_bus(bus, graph.nodes[other]["kv"], place=self._place(bus))
        first, second = ((row.label, bus) not in self._open and bus not in self._out_of_service for bus in buses)
        self._network.join(row.label, (buses[0], buses[1]), part, length_m, (first, second))

    def _lines(self) -> None:
        per_nanofarad = 2e-9j * math.pi * self._about.number("f_hz", 50, low=1)
        for row, ends in list(self._in_service("line", "from_bus", "to_bus")):
            km, parallel = row.number("length_km", low=0), row.number("parallel", 1, low=1)
            z1 = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km"))
            z0 = complex(row.number("r0_ohm_per_km", 0), row.number("x0_ohm_per_km", 0))
            y1 = 1e-6 * row.number("g_us_per_km", 0) + per_nanofarad * row.number("c_nf_per_km", 0)
            y0 = 1e-6 * row.number("g0_us_per_km", 0) + per_nanofarad * row.number("c0_nf_per_km", 0)
            ka = row.number("max_i_ka", 0) * row.number("df", 1, low=TINY) * parallel
            rated_a = 1e3 * ka if 0 < ka < _PLACEHOLDER_KA else math.nan
            if math.isnan(rated_a):
                self._remark(row, "max_i_ka gives no rating, so the loading is unknown")
            series, shunt = km / parallel, km * parallel
            self._join(row, ends, Line(z1 * series, z0 * series or None, y1 * shunt, y0 * shunt, rated_a), 1e3 * km)

    def _loads(self) -> None:
        def add(bus: str, mva: complex | np.ndarray, role: str, model: int = 0) -> None:
            if bus not in self._out_of_service:
                kva = 1e3 * (mva if isinstance(mva, np.ndarray) else np.full(3, mva / 3, dtype=complex))
                self._network.loads.append(BusLoad(bus, kva, role, model))

        def power(row: Record, p: str = "p_mw", q: str = "q_mvar") -> complex:
            return complex(row.number(p), row.number(q, 0)) * row.number("scaling", 1)

        for row, (bus,) in self._in_service("load", "bus"):
            rest = whole = power(row)
            if row.text("type", "") == "delta":
                self._remark(row, "type delta is taken as wye", three_phase=True)
            for letter, model in [("z", CONSTANT_IMPEDANCE), ("i", CONSTANT_CURRENT)]:
                both = row.number(f"const_{letter}_percent", 0, 0, 100)
                p, q = (row.number(f"const_{letter}_{axis}_percent", both, 0, 100) / 100 for axis in "pq")
                if part := complex(p * whole.real, q * whole.imag):
                    add(bus, part, "other", model)
                    rest -= part
            add(bus, rest, "customer")
        for table, sign in [("sgen", -1), ("storage", 1)]:
            for row, (bus,) in self._in_service(table, "bus"):
                add(bus, sign * power(row), "other")
        for table, sign, role in [("asymmetric_load", 1, "customer"), ("asymmetric_sgen", -1, "other")]:
            for row, (bus,) in self._in_service(table, "bus"):
                if row.text("type", "wye") == "delta":
                    raise row.fault("a load between phases (delta) is not supported", "Give it as wye")
                add(bus, sign * np.array([power(row, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"]), role)
        for row, (bus,) in self._in_service("motor", "bus"):
            mw = row.number("pn_mech_mw") * row.number("loading_percent", 100) * row.number("scaling", 1)
            mw /= row.number("efficiency_percent", 100, low=TINY)
            add(bus, mw * complex(1, reactive_share(row.number("cos_phi", None, TINY, 1))), "other")
        for row, (bus,) in self._in_service("ward", "bus"):
            add(bus, power(row, "ps_mw", "qs_mvar"), "equipment")
            add(bus, power(row, "pz_mw", "qz_mvar"), "equipment", CONSTANT_IMPEDANCE)
        for row, (bus,) in self._in_service("shunt", "bus"):
            if row.flag("step_dependency_table", False):
                raise row.fault("a table of steps is not supported", "Give p_mw and q_mvar per step")
            kv = self._network.graph.nodes[bus]["kv"]
            scale = row.number("step", 1) * (kv / row.number("vn_kv", kv, low=TINY)) ** 2
            add(bus, power(row) * scale, "equipment", CONSTANT_IMPEDANCE)

    def _transformer(self, row: Record) -> Transformer:
        kv = self._tapped_kv(row)
        clock = row.number("shift_degree", 0) / 30
        if abs(clock - round(clock)) > TINY:
            raise row.fault(f"a shift of {30 * clock:g}° is not supported", "Use a multiple of 30°")
        group = _VECTOR_GROUP.fullmatch(row.text("vector_group", "dyn").lower())
        if not group:
            raise row.fault(
                f"the vector group {row.text('vector_group')} is not known", "Write one such as Dyn or YNyn"
            )
        parallel, impedance_percent = row.number("parallel", 1, low=1), row.number("vk_percent", low=TINY)
        if not row.has("vector_group"):
            self._remark(row, "without a vector_group, Dyn is assumed", three_phase=True)
        return Transformer(
            kva=1e3 * row.number("sn_mva", low=TINY) * parallel,
            high_kv=kv["hv"],
            low_kv=kv["lv"],
            impedance_share=impedance_percent / 100,
            resistance_share=row.number("vkr_percent", None, 0, impedance_percent) / 100,
            iron_kw=row.number("pfe_kw", 0, low=0) * parallel,
            magnetising_share=abs(row.number("i0_percent", 0)) / 100,
            clock=round(clock) % 12,
            windings=(group[1], group[2]),
            derating=row.number("df", 1, low=TINY),
            z0_share=self._z0_share(row, group[1], group[2], kv["lv"]),
        )

    def _tapped_kv(self, row: Record) -> dict[str, float]:
        kv = {side: row.number(f"vn_{side}_kv", low=TINY) for side in ("hv", "lv")}
        if row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False):
            raise row.fault("a table of tap characteristics is not supported", "Give tap_step_percent instead")
        for tap in ("tap", "tap2"):
            neutral = row.number(f"{tap}_neutral", 0)
            if not (steps := row.number(f"{tap}_pos", neutral) - neutral):
                continue
            # Since pandapower 3, a tap without a type does nothing.
            changer = row.text(f"{tap}_changer_type", "" if f"{tap}_changer_type" in row.values else "Ratio")
            shifts = row.number(f"{tap}_step_degree", 0) or row.flag(f"{tap}_phase_shifter", False)
            needed = ["side", "neutral"] + ["step_percent"] * (not shifts) + ["changer_type"] * (not changer)
            if lacking := [f"{tap}_{name}" for name in needed if not row.has(f"{tap}_{name}")]:
                self._remark(row, f"{tap}_pos {steps + neutral:g} is ignored, as there is no {lacking[0]}")
            elif shifts or changer not in ("Ratio", "Symmetrical"):
                raise row.fault("a tap that shifts the phase is not supported", "Put it in its neutral position")
            else:
                kv[row.one_of(f"{tap}_side", kv, "Use hv or lv")] *= 1 + steps * row.number(f"{tap}_step_percent") / 100
        if min(kv.values()) <= 0:
            raise row.fault("the tap leaves a winding with no voltage", "Check tap_pos and tap_step_percent")
        return kv

    def _z0_share(self, row: Record, high: str, low: str, low_kv: float) -> complex | None:
        """pandapower's T circuit: the leakage is split between the sides, with the magnetising branch between."""
        percent = row.number("vk0_percent", 0, low=0)
        if low != "zn" and (high, low) not in (("d", "yn"), ("yn", "yn")):
            if low == "yn" or percent:
                self._remark(row, "zero-sequence data are used only for Dyn, YNyn and zn windings", three_phase=True)
            return None
        if percent:
            resistance = row.number("vkr0_percent", 0, 0, percent) or min(percent, row.number("vkr_percent"))
            z0 = impedance(percent, resistance) / 100
        else:
            taken = "a tenth of " * (low == "zn") + "the positive"
            self._remark(row, f"without vk0_percent, the zero-sequence impedance is taken as {taken}", three_phase=True)
            z0 = impedance(row.number("vk_percent"), row.number("vkr_percent")) / (1000 if low == "zn" else 100)
        if magnetising := row.number("mag0_percent", 0, low=0) / 100 * abs(z0):
            if (high, low) == ("d", "yn"):
                direction = complex(row.number("mag0_rx", 0, low=0), 1)
                z_mag, z_high = magnetising * direction / abs(direction), row.number("si0_hv_partial", 0.9, 0, 1) * z0
                z0 += z_high * z_mag / (z_high + z_mag) - z_high
            else:
                self._remark(row, "mag0_percent is used only for Dyn windings", three_phase=True)
        earthed_kv = row.number("vn_hv_kv") if (high, low) == ("yn", "yn") else low_kv
        neutral_ohm = complex(row.number("rn_ohm", 0, low=0), row.number("xn_ohm", 0, low=0))
        return z0 + 3 * neutral_ohm * row.number("sn_mva") * row.number("parallel", 1) / earthed_kv**2


def _read_tables(top: Any, path: Path) -> tuple[Tables, Record]:
    """Each input table's rows, in the order of their index, and the network's other values."""
    if not isinstance(top, dict) or top.get("_class") != "pandapowerNet":
        raise invalid("is not a pandapower network", _SAVE_AGAIN, file=path)
    content = top.get("_object")
    content = parse_json(content, path, _SAVE_AGAIN) if isinstance(content, str) else content
    if not isinstance(content, dict):
        raise invalid("holds no tables", _SAVE_AGAIN, file=path)
    tables, others = {}, {}
    for name, entry in content.items():
        if isinstance(entry, dict) and str(entry.get("_class")).endswith("DataFrame"):
            if not name.startswith(("res_", "_")):
                tables[name] = _rows(path, name, entry)
        else:
            others[name] = entry.get("_object", entry) if isinstance(entry, dict) else entry
    return tables, Record(str(path), "", others)


def _rows(path: Path, name: str, entry: dict[str, Any]) -> dict[str, Record]:
    try:
        table: Any = entry.get("_object")
        table = json.loads(table) if isinstance(table, str) else table
        if entry.get("orient", "split") == "columns":
            rows = {i: {column: table[column][i] for column in table} for i in next(iter(table.values()), ())}
        else:
            pairs = zip(table["index"], table["data"], strict=True)
            rows = {str(index): dict(zip(table["columns"], row, strict=True)) for index, row in pairs}
            if len(rows) < len(table["index"]) and "in_service" in table["columns"]:
                raise ValueError("an index is repeated")
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise invalid(f"the table {name} is damaged ({error})", _SAVE_AGAIN, file=path) from None
    return {i: Record(str(path), f"{name} {i}", rows[i]) for i in sorted(rows, key=lambda i: (len(i), i))}
