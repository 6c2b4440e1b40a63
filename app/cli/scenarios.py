"""The commands that find, write and check scenarios: `list`, `new` and `check`."""

from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from wattville.base.errors import InputError, invalid
from wattville.base.shell import install_command, quoted
from wattville.base.writing import write_new_file
from wattville.cli.common import Changes, Configuration, ScenarioName, explaining_the_wait, load_scenario, print_notes
from wattville.cli.reading_flags import Flags, reading_from, with_reading_flags

SCHEMA_NAME = "wattville.schema.json"


def list_things(
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help="Describe this device or controller in full.")
    ] = None,
) -> None:
    """Show the bundled scenarios, weather and kinds of device."""
    from wattville.agents.registry import find_kind, kind_names
    from wattville.environment.weather.sources import BUNDLED
    from wattville.scenarios.reference import describe, first_sentence
    from wattville.scenarios.sources import bundled_scenarios, from_file

    if kind is not None:
        from rich.console import Console
        from rich.markdown import Markdown

        Console().print(Markdown(describe(find_kind(kind))))
        return
    sections = {
        "Scenarios": {name: from_file(path).data["description"] for name, path in bundled_scenarios().items()},
        "Weather": {name: description for name, (_, _, description) in BUNDLED.items()},
        "Kinds (wattville list KIND tells more)": {name: first_sentence(find_kind(name)) for name in kind_names()},
    }
    width = max(len(name) for entries in sections.values() for name in entries) + 2
    for title, entries in sections.items():
        print(title, *(f"  {name:<{width}}{about}" for name, about in entries.items()), "", sep="\n")


def check(scenario: ScenarioName, changes: Changes = None, configuration: Configuration = None) -> None:
    """List every fault in a scenario and the files that it names, without running it."""
    with explaining_the_wait():
        loaded = load_scenario(scenario, changes, configuration)
        from wattville.runtime.simulation import Simulation

        notes = Simulation(loaded).notes
    print(f"No faults in {repr(loaded).removeprefix('<Scenario ').removesuffix('>')}.")
    print_notes(notes)


@with_reading_flags
def new(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="The scenario file to write; by default my-street.yaml or my-home.yaml."),
    ] = None,
    meter: Annotated[
        Path | None,
        typer.Option("--from-meter", metavar="FILE", help="Your meter's export. The flags below go with it."),
    ] = None,
    weather: Annotated[str | None, typer.Option(metavar="FILE", help="The weather of the home's place.")] = None,
    prices: Annotated[Path | None, typer.Option(metavar="FILE", help="The prices of a tariff to try.")] = None,
    course: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy the course's notebooks there, in place of a scenario.")
    ] = None,
    *,
    place: Annotated[
        str | None,
        typer.Option(metavar="TOWN", help='The home\'s place, for its weather: "Leeds, GB" or "53.8, -1.55".'),
    ] = None,
    region: Annotated[
        str | None, typer.Option(metavar="CODE", help="The home's region, which sets the battery's losses.")
    ] = None,
    flags: Flags,
) -> None:
    """Write a commented scenario to start from, and beside it the schema that lets editors complete it."""
    if course:
        if any([file, meter, weather, prices, place, region, flags]):
            raise invalid("this writes no scenario", "Give it alone", file="--course")
        _copy_course(course)
        return
    file = file or Path("my-home.yaml" if meter else "my-street.yaml")
    file = file if file.suffix else file.parent / f"{file.name}.yaml"
    shipped = files("wattville.scenarios")
    for_a_meter = {"weather": weather, "prices": prices, "place": place, "region": region, **flags}
    if meter:
        from wattville.scenarios.importers.from_meter import HomeChoices, scenario_of

        text, notes = scenario_of(meter, reading_from(flags), weather, prices, file, HomeChoices(place, region))
    elif given := [name for name, value in for_a_meter.items() if value]:
        raise invalid("this goes with a meter's file", "Add --from-meter FILE", file=f"--{given[0]}")
    else:
        text, notes = (shipped / "starter.yaml").read_text(encoding="utf-8"), []
    if not write_new_file(file, text):
        raise invalid("exists already", "Choose another name", file=file)
    try:
        write_new_file(file.with_name(SCHEMA_NAME), (shipped / SCHEMA_NAME).read_bytes())
    except InputError:
        file.unlink()  # so that the same command can be given again
        raise
    print_notes(notes)
    next_step = "Put in your prices, then: wattville compare" if meter else "Edit it, then: wattville run"
    print(f"Wrote {file}. {next_step} {quoted(file)}")


def _copy_course(folder: Path) -> None:
    """Write the lessons and solutions that the folder lacks. A file that is there may hold a student's work."""
    new = [write_new_file(folder / name, content) for name, content in _shipped()]
    written, kept = new.count(True), new.count(False)
    print(
        f"Wrote {written} file{'s' * (written != 1)} to {folder}" + f", and left {kept} as they were" * bool(kept) + "."
    )
    print(f"To start:\n  {install_command('course')}\n  jupyter lab {quoted(folder)}")


def _shipped() -> Iterator[tuple[Path, bytes]]:
    lessons = files("wattville.notebooks")
    for place, source in [(Path(), lessons), (Path("solutions"), lessons / "solutions")]:
        for file in source.iterdir():
            if file.name.endswith((".ipynb", ".md")):
                yield place / file.name, file.read_bytes()
