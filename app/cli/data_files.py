"""The commands that read and write data files: `inspect` and `export`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wattville.base.errors import invalid
from wattville.cli.reading_flags import FLAG_NAMES, Flags, reading_from, with_reading_flags

if TYPE_CHECKING:
    from wattville.environment.files.inspection import Inspection

_MOST_LISTED = 40


@with_reading_flags
def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Weather, meter data, prices, a rate, charging records or a feeder.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="IMAGE", help="Also draw it, as a .png, .svg or .pdf.")] = None,
    *,
    flags: Flags,
) -> None:
    """Say what a data file is, how it is read, and its totals."""
    from wattville.environment.feeder.inspection import inspect_feeder, looks_like_feeder
    from wattville.environment.files.inspection import inspect_file
    from wattville.environment.tariff.inspection import inspect_rate, looks_like_rate

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise invalid(f"{plot.name} is not the name of an image", "End it in .png, .svg or .pdf", file="--plot")
    options, found = reading_from(flags), None
    if looks_like_feeder(file):
        facts = inspect_feeder(file)
        if plot:
            from wattville.analysis.plots.data_file import save_feeder_plot

            save_feeder_plot(file, plot)
    elif looks_like_rate(file):
        if plot:
            raise invalid("a rate has no series to draw", "Leave out --plot", file=file)
        facts = inspect_rate(file)
    else:
        found = inspect_file(file, options)
        facts = found.facts
        if plot:
            from wattville.analysis.plots.data_file import save_plot

            save_plot(found, plot)
    if flags and not found:
        raise invalid(f"this does not apply to a {facts['kind']}", "Leave it out", file=f"--{next(iter(flags))}")
    facts = facts | {"doubts": facts.get("doubts", [])}
    print(json.dumps(_rounded(facts), indent=2, allow_nan=False) if as_json else _described(file, facts, found))


def _rounded(value: Any) -> Any:
    """Without the last digits, which differ with the order of a sum."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    return float(f"{value:.10g}") if isinstance(value, float) else value


def _described(file: Path, facts: dict[str, Any], found: "Inspection | None") -> str:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.{5 if 0 < abs(value) < 2 else 3 if abs(value) < 1e6 else 0}f}"
        return "unknown" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    lines = [f"{file.name}: {facts['kind']}"]
    for key, value in facts.items():
        if key in ("kind", "notes", "doubts", "choices", "reading", "columns"):
            continue
        if isinstance(value, dict):
            lines += [f"  {key}", *(f"    {name:<20} {text(each)}" for name, each in value.items())]
        else:
            lines.append(f"  {key:<22} {text(value)}")
    lines += _how_it_is_read(found) if found else [f"Note: {note}." for note in facts["notes"]]
    return "\n".join("".join(each if each.isprintable() else " " for each in line) for line in lines)


def _how_it_is_read(found: "Inspection") -> list[str]:
    from wattville.environment.files.advice import as_flags, as_yaml
    from wattville.environment.files.inspection import described_doubt

    context, reading = found.context, found.reading
    uses = sorted(
        context.uses.items(), key=lambda item: len(context.uses) > _MOST_LISTED and item[1].startswith("left")
    )
    width = min(40, max(len(name) for name, _ in uses))
    lines = ["Columns", *(f"  {name:<{width}}  {use}" for name, use in uses[:_MOST_LISTED])]
    lines += [f"  … and {len(uses) - _MOST_LISTED:,} more, which --json lists"] * (len(uses) > _MOST_LISTED)
    lines.append("Reading (paste it beside `file` in a scenario, or save it as a .yaml file for `reading`)")
    lines += [f"  {as_yaml({key: value})}" for key, value in reading.items()]
    lines += [f"  # in doubt: {as_yaml({key: value})}" for key, value in found.likeliest.items() if key not in reading]
    lines += [f"Note: {note}." for note in context.notes]
    for doubt in context.doubts:
        fix = f"add {doubt.format_choices('{}', as_flags)}" if doubt.keys <= FLAG_NAMES else ""
        lines.append(f"Doubt: {described_doubt(doubt, fix)}")
    return lines


def export(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder that `wattville run` wrote.")],
    target: Annotated[
        Path | None,
        typer.Argument(metavar="[TARGET]", help="An .xlsx workbook, or a folder for CSV files; by default RESULTS."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
) -> None:
    """Write a run's tables for a spreadsheet."""
    from wattville.analysis.store.folder import load_results

    for file in load_results(results).export(target or results, overwrite=overwrite):
        print(f"Wrote {file}")
