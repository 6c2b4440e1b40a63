"""`wattville run`."""

from typing import Annotated

import typer

from wattville.base.garbage_collection import collecting_rarely, skip_last_collections
from wattville.cli.common import (
    INTERRUPTED,
    Changes,
    Configuration,
    Out,
    Overwrite,
    ScenarioName,
    Scheduler,
    complain,
    default_folder,
    explaining_the_wait,
    load_scenario,
    progress,
)

Workers = Annotated[
    int | None, typer.Option(metavar="N", min=0, help="Split the sites over N local worker processes; by default none.")
]


def run(
    scenario: ScenarioName,
    out: Out = None,
    changes: Changes = None,
    configuration: Configuration = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scenario, and write its results and a report."""
    with collecting_rarely(), explaining_the_wait():
        loaded = load_scenario(scenario, changes, configuration)
        from wattville.agents.registry import added_kind_names
        from wattville.analysis.figures import headlines
        from wattville.runtime.run import Launch

        if not added_kind_names():
            skip_last_collections()
        out = out or default_folder(loaded.name, overwrite)
        launch = Launch(loaded, out, overwrite, workers, scheduler)
        try:
            with progress(loaded.name) as report:
                summary = launch.write(report)
        except KeyboardInterrupt as stop:
            kept = f"The {launch.steps:,} finished steps are in {out}, marked as partial."
            cause = f": {stop}" if stop.args else ""
            complain(f"Interrupted{cause}. {kept if launch.steps else 'No step had finished.'}")
            raise typer.Exit(INTERRUPTED) from None
    print(headlines(summary))
    for note in summary["notes"]:
        print(f"Note: {note}.")
    print(f"Results: {out}\nReport:  {out / 'report.html'}")
