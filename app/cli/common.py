"""What the commands share."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import wattville
from wattville.base.errors import InputError, invalid
from wattville.base.writing import explained, folder_names

if TYPE_CHECKING:
    from wattville.scenarios.loader import Scenario

BAD_INPUT, FAILED_RUN, INTERRUPTED = 2, 3, 130
_SECONDS_BETWEEN_LINES = 5.0
_made: list[Path] = []

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a name from `wattville list`.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one value, as in sites.home.count=1000. Repeatable."),
]
Configuration = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="One of the scenario's configurations; by default the first."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where the results go; by default a new folder under results/.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster, as in tcp://HOST:8786.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in --out.")]


def complain(text: str) -> None:
    print(text, file=sys.stderr)


def load_scenario(name: str, changes: list[str] | None, configuration: str | None) -> "Scenario":
    return wattville.load(name, parse_changes(changes), configuration=configuration)


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    from wattville.scenarios.yaml_reader import read_yaml

    values = {}
    for change in changes or []:
        key, equals, text = change.partition("=")
        if not (key and equals):
            raise invalid(
                f"'{change}' is not KEY=VALUE",
                "Write, for example, --set sites.home.count=1000",
                file="--set",
            )
        document = read_yaml(text, f"--set {key}")
        if document.faults:
            raise InputError(*document.faults)
        values[key.strip()] = document.data
    return values


@contextmanager
def explaining_the_wait() -> Iterator[None]:
    from wattville.base.jit.compiling import on_first_compile

    with on_first_compile(
        lambda: complain("Compiling the models. This takes up to a minute, and only the first time.")
    ):
        yield


def default_folder(name: str, overwrite: bool) -> Path:
    """Made at once, so that commands that start together get one each."""
    folders = map(Path, folder_names(name))
    folder = next(folders)
    with explained(folder, "--out"):
        _make(folder.parent)
        while not (_make(folder) or overwrite):
            folder = next(folders)
    return folder


def _make(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    _made.append(folder.absolute())
    return True


def remove_unused_folders() -> None:
    """The default folders of a command that came to write nothing."""
    while _made:
        with suppress(OSError):
            _made.pop().rmdir()


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}.")


@contextmanager
def progress(name: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, and an occasional line in a log."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    shown_at = 0.0
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"Simulating {escape(name)}", total=1.0)

        def report(share: float) -> None:
            nonlocal shown_at
            if share == 1 or time.monotonic() - shown_at > (0.1 if console.is_terminal else _SECONDS_BETWEEN_LINES):
                shown_at = time.monotonic()
                bar.update(task, completed=share, **({"description": "Writing the report"} if share == 1 else {}))  # type: ignore[arg-type]
                if not console.is_terminal:
                    complain(f"Simulating {name}: {share:.0%}")

        yield report
