"""The commands that take several runs."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import wattville as wv
from wattville.base.errors import invalid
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
    parse_changes,
    progress,
)

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A scenario file, or a name from `wattville list`.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=0, help="Local worker processes; by default one a core. 0 uses none.")
]
StoreFolder = Annotated[
    Path | None, typer.Option("--store", metavar="DIR", help="Where finished runs are kept; by default your cache.")
]


def compare(
    scenarios: Annotated[
        list[str],
        typer.Argument(metavar="SCENARIO...", help="The baseline and then the others, or one with configurations."),
    ],
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Repeat for N seeds, for intervals.")] = 1,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Show who gains and loses by a tag or other column of sites. Repeatable."),
    ] = None,
    price: Annotated[
        list[str] | None,
        typer.Option(metavar="DEVICE=PRICE", help="For a payback, as in battery=5000 or pv.kwp=1200. Repeatable."),
    ] = None,
    out: Out = None,
    changes: Changes = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare scenarios, with common random numbers."""
    with _if_stopped("The comparison needs all its runs, so nothing was saved."), explaining_the_wait():
        out = out or default_folder(f"compare-{Path(scenarios[-1]).stem}", overwrite)
        with progress("the scenarios") as report:
            comparison = wv.compare(
                *scenarios,
                seeds=seeds,
                set=parse_changes(changes),
                out=out,
                overwrite=overwrite,
                progress=report,
                by=by or (),
                prices=_prices(price),
            )
    print(f"{comparison}\n\nReport: {out / 'report.html'}")


def _prices(given: list[str] | None) -> dict[str, Any]:
    from wattville.scenarios.spelling import typed_number

    pairs = [each.rpartition("=") for each in given or []]
    for _, _, text in (pair for pair in pairs if not pair[0]):
        raise invalid(f"'{text}' is not DEVICE=PRICE", "Write, for example, --price battery=5000", file="--price")
    return {item.strip(): typed_number(text) for item, _, text in pairs}


def sweep(
    study: StudyName,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="As in sites.home.count=10,20 or KEY={from: 0, to: 9}. Repeatable."),
    ] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", min=1, help="Repeat for N seeds, for intervals.")] = None,
    samples: Annotated[int | None, typer.Option(metavar="N", min=1, help="N Sobol points, not a grid.")] = None,
    out: Out = None,
    changes: Changes = None,
    configuration: Configuration = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a scenario over many values, seeds or weather years."""
    lists = [re.sub(r"^([^=]*)=\s*([^\[{\s].*)", r"\1=[\2]", each) for each in vary or []]
    keys = {"vary": parse_changes(lists) or None, "seeds": seeds, "samples": samples}
    options = {"configuration": configuration, "workers": workers, "scheduler": scheduler, "store": store or True}
    _run_study(wv.sweep, study, changes, out, overwrite, **keys, **options)


def optimise(
    study: StudyName,
    generations: Annotated[int | None, typer.Option(metavar="N", min=1, help="Replaces the study's budget.")] = None,
    out: Out = None,
    changes: Changes = None,
    configuration: Configuration = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Search for the best design, or for a front of cost against carbon."""
    options = {"configuration": configuration, "workers": workers, "scheduler": scheduler, "store": store or True}
    _run_study(wv.optimise, study, changes, out, overwrite, generations=generations, **options)


def calibrate(
    study: StudyName,
    out: Out = None,
    changes: Changes = None,
    configuration: Configuration = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a scenario's values, or a learned device, to measurements."""
    options = {"configuration": configuration, "workers": workers, "scheduler": scheduler, "store": store or True}
    _run_study(wv.calibrate, study, changes, out, overwrite, **options)


def analyse(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study or scenario, or a meter's file.")],
    find: Annotated[str | None, typer.Option(metavar="WHAT", help="savings, shapes or anomalies.")] = None,
    out: Out = None,
    changes: Changes = None,
    configuration: Configuration = None,
    overwrite: Overwrite = False,
) -> None:
    """Find an event's savings, the shapes of days, or anomalies, in a measured or simulated meter."""
    with _if_stopped("Nothing was saved."), explaining_the_wait():
        out = out or default_folder(f"analyse-{Path(study).stem}", overwrite)
        options = {"configuration": configuration, "out": out, "overwrite": overwrite, "find": find}
        findings = wv.analyse(study, parse_changes(changes), **options)  # type: ignore[arg-type]
    print(f"{findings}\n\nReport: {out / 'report.html'}")


def optimum(
    scenario: ScenarioName,
    changes: Changes = None,
    configuration: Configuration = None,
    keep_charge: Annotated[
        bool, typer.Option(help="Leave batteries and cars as full at the end as the run did.")
    ] = True,
    search: Annotated[
        str, typer.Option(metavar="DURATION", help="How long to search at a site whose optimum is not yet proved.")
    ] = "3s",
    minimise: Annotated[str, typer.Option(metavar="cost|carbon", help="What the schedule is to make least.")] = "cost",
    as_json: Annotated[bool, typer.Option("--json", help="Print the totals and each site's costs as JSON.")] = False,
) -> None:
    """Compare a run's cost with the least possible for its batteries and cars."""
    with _if_stopped("No optimum had been found."), explaining_the_wait():
        loaded = load_scenario(scenario, changes, configuration)
        best = wv.optimum(loaded, keep_charge=keep_charge, search=search, minimise=minimise)
    if as_json:
        print(json.dumps(best.summary | {"notes": best.notes, "sites": best.sites.to_dict("records")}, indent=2))
    else:
        print(best)


def flexibility(
    scenario: ScenarioName,
    starts: Annotated[
        list[str] | None,
        typer.Option("--start", metavar="TIME", help="As in 17h; by default each hour of the first day. Repeatable."),
    ] = None,
    durations: Annotated[
        list[str] | None, typer.Option("--duration", metavar="DURATION", help="By default 1h, 2h and 4h. Repeatable.")
    ] = None,
    recovery: Annotated[str, typer.Option(metavar="DURATION", help="How long after a call its effects count.")] = "12h",
    sites: Annotated[
        list[str] | None, typer.Option("--site", metavar="NAME", help="A site or group; by default all. Repeatable.")
    ] = None,
    down: Annotated[str | None, typer.Option(metavar="YAML", help="As in '{water_heater: {level: 0}}'.")] = None,
    up: Annotated[str | None, typer.Option(metavar="YAML", help="The commands for more load; '{}' for none.")] = None,
    ask: Annotated[bool, typer.Option(help="Ask the households, who may refuse.")] = True,
    out: Out = None,
    changes: Changes = None,
    configuration: Configuration = None,
    overwrite: Overwrite = False,
) -> None:
    """Find how far a fleet's load can go down and up, by start time and duration."""
    keys = parse_changes([f"{name}={value}" for name, value in {"down": down, "up": up}.items() if value is not None])
    keys |= {"starts": starts or None, "recovery": recovery, "sites": sites or (), "ask": ask}
    keys |= {"configuration": configuration} | ({"durations": durations} if durations else {})
    _run_study(wv.flexibility, scenario, changes, out, overwrite, **keys)


def _run_study(
    function: Callable[..., Any],
    study: str,
    changes: list[str] | None,
    out: Path | None,
    overwrite: bool,
    **keys: Any,
) -> None:
    out = out or default_folder(f"{function.__name__}-{Path(study).stem}", overwrite)
    kept = (
        "Finished runs are stored, so the same command carries on from here."
        if "store" in keys
        else "Nothing was saved."
    )
    with _if_stopped(kept), progress(Path(study).stem) as report:
        findings = function(study, parse_changes(changes), out=out, overwrite=overwrite, progress=report, **keys)
    print(f"{findings}\n\nReport: {out / 'report.html'}")


@contextmanager
def _if_stopped(what_is_left: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        complain(f"Stopped. {what_is_left}")
        raise typer.Exit(INTERRUPTED) from None
