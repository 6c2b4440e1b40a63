"""Networks that Wattville knows but does not read, and how to turn each into pandapower JSON."""

import re
from pathlib import Path

from wattville.base.errors import InputError, invalid
from wattville.base.shell import quoted
from wattville.base.text import peek

_SNIFFED_BYTES = 4096
_DSS_COMMAND = re.compile(r'^[ \t]*new\s+(object\s*=\s*)?"?(circuit|line|linecode|transformer|load)\.', re.I | re.M)
_FROM_DSS = (
    "import sys, pandapower as pp; from pandapower.converter.opendss import from_opendss; "
    "pp.to_json(from_opendss(sys.argv[1]), sys.argv[2])"
)
# Each with its mark, and pandapower's converter.
_OTHERS = {
    "a CIM (CGMES) network": (re.compile(r"(?s)\A\s*<.*iec\.ch/TC57/(20\d\d/)?CIM"), "from_cim"),
    "a UCTE-DEF network": (re.compile(r"\A##C 20\d\d\."), "from_ucte"),
}


def other_format(path: Path) -> InputError | None:
    """The refusal of such a file. OpenDSS's converter runs the script, so that is left to the file's owner."""
    head = peek(path, _SNIFFED_BYTES)
    if head and (path.suffix.lower() == ".dss" or _DSS_COMMAND.search(head)):
        fix = (
            "If you trust it, convert its master file, which must set VoltageBases and call CalcVoltageBases, to "
            'pandapower JSON. That balances its phases. Run: pip install "pandapower[opendss]>=3.5.6" and then '
            f'python -c "{_FROM_DSS}" {quoted(path)} {quoted(path.with_name(f"{path.stem}.json"))}'
        )
        return invalid("is an OpenDSS script, which Wattville does not run", fix, file=path)
    for name, (mark, converter) in _OTHERS.items():
        if mark.search(head):
            fix = f"Convert it to pandapower JSON, with pandapower's {converter} and to_json"
            return invalid(f"is {name}, which Wattville does not read", fix, file=path)
    return None
