"""Reads a MATPOWER case, with the columns and the branch model of MATPOWER's `caseformat`.

pandapower's converter is not used: it passes over the code with which MATPOWER's distribution cases turn their ohms
and kW into per unit and MW, and so gives them a thousand times their load.
"""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from wattville.base.errors import invalid, listed
from wattville.base.text import peek
from wattville.environment.feeder.matpower_file import MATRICES, RUN_IT, Case, read_case
from wattville.environment.feeder.network import DistributionNetwork
from wattville.environment.feeder.pandapower_file import Tables, network_of
from wattville.environment.feeder.records import TINY, Record

_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
}
_PV, _REFERENCE, _ISOLATED = 2, 3, 4
_HZ = 50  # any would do: it turns a susceptance into a capacitance, and back
_SNIFFED_BYTES = 20_000


def is_matpower(path: Path) -> bool:
    if path.suffix.lower() in (".m", ".mat"):
        return True
    return bool(re.search(r"^\s*(function\s+mpc|mpc\.(baseMVA|bus))\s*=", peek(path, _SNIFFED_BYTES), re.MULTILINE))


def read_matpower(path: Path) -> DistributionNetwork:
    case = read_case(path)
    if missing := [f"mpc.{name}" for name in MATRICES if name not in case or not case[name].size]:
        raise invalid(f"is not a whole MATPOWER case: it lacks {listed(missing)}", f"Add that. {RUN_IT}", file=path)
    if "dcline" in case and case["dcline"][:, 2:3].any():
        raise invalid("has DC lines in service, which are not supported", "Replace them by loads", file=path)
    converter = _CaseConverter(case, path)
    network = network_of(converter.tables, Record(str(path), "", {"f_hz": _HZ}))
    if unrated := converter.unrated:
        network.notes.append(f"{listed(unrated)}: without RATE_A, a transformer is rated at baseMVA")
    return network


class _CaseConverter:
    """Fills pandapower's tables. Buses keep their numbers, and branches are numbered from 1."""

    def __init__(self, case: Case, path: Path) -> None:
        self._case, self._file = case, str(path)
        self._base_mva = Record(self._file, "", {"baseMVA": case["baseMVA"][0, 0]}).number("baseMVA", low=TINY)
        self._buses: dict[str, Record] = {}
        self.tables: Tables = defaultdict(dict)
        self.unrated: list[str] = []
        for row in self._rows("bus"):
            self._bus(row)
        for row in self._rows("gen"):
            if row.number("GEN_STATUS") > 0:
                self._generator(row)
        for row in self._rows("branch"):
            if row.number("BR_STATUS"):
                self._branch(row)

    def _rows(self, name: str) -> list[Record]:
        columns, matrix = _COLUMNS[name].split(), self._case[name]
        if matrix.ndim != 2 or matrix.shape[1] < len(columns):
            cause = f"the MATPOWER matrix {name} has fewer than {len(columns)} columns"
            raise invalid(cause, f"Give at least {', '.join(columns)}", file=self._file)
        rows = enumerate(matrix.tolist(), 1)
        return [Record(self._file, f"{name} {at}", dict(zip(columns, row, strict=False))) for at, row in rows]

    def _add(self, table: str, row: Record, index: str = "", /, **values: Any) -> None:
        self.tables[table][index or str(len(self.tables[table]))] = Record(self._file, row.label, values)

    def _bus_of(self, row: Record, column: str) -> str:
        return row.one_of(column, self._buses, "Add it to mpc.bus")

    def _bus(self, row: Record) -> None:
        if (bus := row.text("BUS_I")) in self._buses:
            raise row.fault(f"there are two buses with the number {bus}", "Give each its own")
        row.label, self._buses[bus] = f"bus {bus}", row
        if row.number("BASE_KV") <= 0:
            raise row.fault("BASE_KV is not given", "Write the bus's nominal voltage in the tenth column")
        self._add("bus", row, bus, vn_kv=row.number("BASE_KV"), in_service=row.number("BUS_TYPE") != _ISOLATED)
        mw, mvar = row.number("PD"), row.number("QD")
        if mw < 0:
            self._add("sgen", row, bus=bus, p_mw=-mw, q_mvar=-mvar)
        elif mw or mvar:
            self._add("load", row, bus=bus, p_mw=mw, q_mvar=mvar)
        if row.number("GS") or row.number("BS"):
            self._add("shunt", row, bus=bus, p_mw=row.number("GS"), q_mvar=-row.number("BS"))

    def _generator(self, row: Record) -> None:
        bus = self._bus_of(row, "GEN_BUS")
        kind = self._buses[bus].number("BUS_TYPE")
        if kind == _PV:
            cause = f"a generator that holds the voltage of bus {bus} (type 2) is not supported"
            raise row.fault(cause, "Make it a bus of type 1, where a generator gives its PG and QG")
        if kind == _REFERENCE:
            self._add("ext_grid", row, bus, bus=bus, vm_pu=row.number("VG"), va_degree=self._buses[bus].number("VA"))
        else:
            self._add("sgen", row, bus=bus, p_mw=row.number("PG"), q_mvar=row.number("QG"))

    def _branch(self, row: Record) -> None:
        """An ideal transformer at the from bus, and then a pi section in per unit."""
        ends = [self._bus_of(row, "F_BUS"), self._bus_of(row, "T_BUS")]
        from_kv, to_kv = (self._buses[bus].number("BASE_KV") for bus in ends)
        r, x, b, mva = row.number("BR_R"), row.number("BR_X"), row.number("BR_B"), row.number("RATE_A", low=0)
        ratio, shift = row.number("TAP", low=0) or 1.0, row.number("SHIFT")
        if from_kv == to_kv and ratio == 1 and not shift:
            ohm = to_kv**2 / self._base_mva
            values = {"r_ohm_per_km": r * ohm, "x_ohm_per_km": x * ohm, "c_nf_per_km": b / ohm / (2e-9 * math.pi * _HZ)}
            amperes = {"max_i_ka": mva / to_kv / math.sqrt(3)}
            self._add("line", row, from_bus=ends[0], to_bus=ends[1], length_km=1, **values, **amperes)
            return
        if x < 0 or r < 0:
            raise row.fault("a transformer with a negative impedance is not supported", "Check BR_R and BR_X")
        if b:
            for bus, share in zip(ends, (0.5 / ratio**2, 0.5), strict=True):
                self._add("shunt", row, bus=bus, p_mw=0, q_mvar=-b * share * self._base_mva)
        if not mva:
            self.unrated.append(row.label)
        percent = 100 * (mva or self._base_mva) / self._base_mva
        high, low = ("hv", "lv") if from_kv >= to_kv else ("lv", "hv")
        sides = {f"{high}_bus": ends[0], f"vn_{high}_kv": from_kv * ratio, f"{low}_bus": ends[1], f"vn_{low}_kv": to_kv}
        rating = {"sn_mva": mva or self._base_mva, "vk_percent": math.hypot(r, x) * percent, "vkr_percent": r * percent}
        self._add("trafo", row, shift_degree=shift if high == "hv" else -shift, **sides, **rating)
