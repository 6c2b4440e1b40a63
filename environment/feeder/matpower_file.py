"""Takes the matrices out of a MATPOWER case file (.m or .mat), without running it."""

import io
import math
import re
import warnings
import zlib
from pathlib import Path

import numpy as np

from wattville.base.errors import InputError, invalid, shown
from wattville.base.text import MEGABYTE, read_bytes, read_text

MATRICES = ("baseMVA", "bus", "gen", "branch")
RUN_IT = (
    "If code builds the case, load it in MATLAB or Octave and save it with savecase as a .mat file. Wattville reads "
    "that, and pandapower's from_mpc and to_json convert it to pandapower JSON"
)
_MOST_BYTES = 20 * MEGABYTE
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15
_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*\n(?s:.*?)(?:^[ \t]*%\}|\Z)|('[^'\n]*')|[%#].*", re.MULTILINE)
_STATEMENT = re.compile(r"(?:\[[^\[\]]*\]|\{[^{}]*\}|'[^'\n]*'|\.\.\..*\n|[^;\n])++")
_FIELD = re.compile(r"(?:mpc\.)?(\w+)[\w.]*\s*=\s*(\[[^\[\]]*\]|\{[^{}]*\}|'[^']*'|[-+.\deE]+)")
_WITHOUT_EFFECT = re.compile(r"function.*|end|return|define_constants|\[[\w,]*\]=idx_\w+")
# MATPOWER's distribution cases are written in ohms and kW, and end with these lines. Spaces and commas are left out.
_VOLTS, _VOLTAMPERES = "Vbase=mpc.bus(1BASE_KV)*1e3", "Sbase=mpc.baseMVA*1e6"
_FROM_OHMS = "mpc.branch(:[BR_RBR_X])=mpc.branch(:[BR_RBR_X])/(Vbase^2/Sbase)"
_FROM_KW = "mpc.bus(:[PDQD])=mpc.bus(:[PDQD])/1e3"
_FROM_KVA = ("mpc.bus(:QD)=mpc.bus(:PD)*sin(acos(pf))", "mpc.bus(:PD)=mpc.bus(:PD)*pf")

Case = dict[str, np.ndarray]


def read_case(path: Path) -> Case:
    """Each field of numbers, as a matrix."""
    return _from_mat(path) if path.suffix.lower() == ".mat" else _from_script(path)


def _from_script(path: Path) -> Case:
    text = _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), read_text(path, _MOST_BYTES))
    case: Case = {}
    seen: set[str] = set()
    line, counted_to = 1, 0
    for found in _STATEMENT.finditer(text):
        line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
        statement = found[0].strip()
        bare = re.sub(r"\.\.\.|[\s,]", "", statement)
        if field := _FIELD.fullmatch(statement):
            if field[1] in (*MATRICES, "dcline", "pf"):
                case[field[1]] = _matrix(field[2], field[1], path, line)
        elif bare and not _WITHOUT_EFFECT.fullmatch(bare) and not _converted(case, bare, seen):
            cause = f"this MATPOWER case has code, which Wattville does not run: {shown(' '.join(statement.split()))}"
            raise invalid(cause, RUN_IT, file=path, line=line)
        seen.add(bare)
    return case


def _matrix(text: str, name: str, path: Path, first_line: int) -> np.ndarray:
    rows: list[list[float]] = []
    for line, written in enumerate(re.sub(r"\.\.\..*\n", " ", text.strip("[]")).split("\n"), first_line):
        for cells in filter(None, (part.replace(",", " ").split() for part in written.split(";"))):
            try:
                rows.append([float(cell) for cell in cells])
            except ValueError:
                cause = f"a row of the MATPOWER matrix {name} is not plain numbers: {shown(' '.join(cells))}"
                raise invalid(cause, f"Write numbers. {RUN_IT}", file=path, line=line) from None
            if len(cells) != len(rows[0]):
                cause = f"this row of the MATPOWER matrix {name} has {len(cells)} numbers, and the first {len(rows[0])}"
                raise invalid(cause, "Give each row the same columns", file=path, line=line)
    return np.array(rows, ndmin=2)


def _converted(case: Case, statement: str, seen: set[str]) -> bool:
    """Applies a known change of units. It is false for any other statement, or if what it needs is missing."""
    try:
        with np.errstate(all="ignore"):
            if statement == _FROM_OHMS and {_VOLTS, _VOLTAMPERES} <= seen:
                case["branch"][:, 2:4] /= case["bus"][0, 9] ** 2 / case["baseMVA"][0, 0]
            elif statement == _FROM_KW:
                case["bus"][:, 2:4] /= 1e3
            elif statement == _FROM_KVA[0]:
                case["bus"][:, 3] = case["bus"][:, 2] * math.sin(math.acos(case["pf"][0, 0]))
            elif statement == _FROM_KVA[1]:
                case["bus"][:, 2] *= case["pf"][0, 0]
            else:
                return statement in (_VOLTS, _VOLTAMPERES)
    except (KeyError, IndexError, ValueError):
        return False
    return True


def _from_mat(path: Path) -> Case:
    from scipy.io import loadmat

    data = read_bytes(path, _MOST_BYTES)
    try:
        _check_unpacked(data, path)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data), simplify_cells=True)
        fields = next((each for each in variables.values() if isinstance(each, dict) and "bus" in each), variables)
        return {name: np.array(fields[name], float, ndmin=2) for name in (*MATRICES, "dcline") if name in fields}
    except InputError:
        raise
    except Exception as error:  # SciPy passes on whatever its parser raises
        cause = f"cannot be read as a MATPOWER case: {str(error).partition(chr(10))[0][:200]}"
        raise invalid(cause, "Save it with MATPOWER's savecase, or with save -v7", file=path) from None


def _check_unpacked(data: bytes, path: Path) -> None:
    """After its header, a MAT-file is a row of elements, each with its type and size."""
    at, room = _MAT_HEADER_BYTES, _MOST_BYTES
    order = "<u4" if data[at - 2 : at] == b"IM" else ">u4"
    while at + 8 <= len(data):
        kind, size = np.frombuffer(data, order, 2, at).tolist()
        if kind == _MAT_COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[at + 8 : at + 8 + size], room + 1))
        if room < 0:
            raise invalid(f"unpacks to more than {_MOST_BYTES // MEGABYTE} MB", "Save only the case", file=path)
        at += 8 + size
