"""Reads a SimBench grid, a folder of CSV files, through the SimBench project's own converter to pandapower."""

import json
import warnings
from pathlib import Path

from wattville.base.errors import invalid, listed
from wattville.base.shell import require
from wattville.base.text import MEGABYTE, peek
from wattville.environment.feeder.network import DistributionNetwork
from wattville.environment.feeder.pandapower_file import network_in_json
from wattville.environment.files.containers import find_delimiter

_NEEDED = ("Node", "Line", "LineType", "ExternalNet")
_TABLES = (*_NEEDED, "Load", "RES", "Storage", "Switch", "Transformer", "TransformerType", "Coordinates", "Substation")
_MOST_BYTES = 50 * MEGABYTE
_AS_PUBLISHED = "Give the folder of one grid, with all its files as SimBench publishes them"


def simbench_folder(path: Path) -> Path | None:
    """The folder, given that or one of its tables."""
    if path.is_dir():
        return path if _is_node_table(path / "Node.csv") else None
    is_table = path.stem in _TABLES and _is_node_table(path.with_name("Node.csv"))
    return path.parent if is_table or _is_node_table(path) else None


def _header(path: Path) -> str:
    return peek(path, 1000).partition("\n")[0]


def _is_node_table(path: Path) -> bool:
    header = _header(path)
    return "vmSetp" in header and "vmR" in header


def read_simbench(folder: Path) -> DistributionNetwork:
    if missing := [f"{name}.csv" for name in _NEEDED if not (folder / f"{name}.csv").is_file()]:
        fix = f"{_AS_PUBLISHED}, or convert that to pandapower JSON with simbench.csv2pp and pandapower.to_json"
        raise invalid(f"holds part of a SimBench grid, without {listed(missing)}", fix, file=folder)
    tables = [each for each in folder.glob("*.csv") if each.is_file() and not each.stem.endswith("Profile")]
    if sum(each.stat().st_size for each in tables) > _MOST_BYTES:
        raise invalid(f"has more than {_MOST_BYTES // MEGABYTE} MB of tables", _AS_PUBLISHED, file=folder)
    require("simbench", "feeders", f"{folder} is a SimBench grid, and reading it")
    import pandapower
    import simbench

    separator = find_delimiter([_header(folder / "Node.csv")])
    try:
        with warnings.catch_warnings(action="ignore"):
            # The profiles are long, and only noted.
            net = simbench.csv2pp(str(folder), sep=separator, nrows=1, fill_bus_geo_by_generic_data=False)
            # SimBench's taps change the ratio, but its converter gives them no type, without which they do nothing.
            net.trafo["tap_changer_type"] = "Ratio"
            text = pandapower.to_json(net)
    except Exception as error:  # the converter passes on whatever pandas raises
        cause = f"SimBench's converter cannot read it: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise invalid(cause, _AS_PUBLISHED, file=folder) from None
    return network_in_json(json.loads(text), folder)
