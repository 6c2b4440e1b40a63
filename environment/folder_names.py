"""Names for the folder of a result that was given none."""

import itertools
import re
from collections.abc import Iterator

_LONGEST = 60  # characters of up to four bytes, where a name may have 255
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def folder_names(name: str) -> Iterator[str]:
    """`results/NAME`, `results/NAME-2` and so on, in a form that every system takes."""
    name = re.sub(r"[^\w.-]+", "-", name)[:_LONGEST].strip(".") or "scenario"
    name = f"run-{name}" if _WINDOWS_DEVICE.match(name) else name
    return (f"results/{name}" + f"-{number}" * (number > 1) for number in itertools.count(1))
