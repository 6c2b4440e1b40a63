"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys

import typer

import wattville
from wattville.base.errors import InputError, SimulationError
from wattville.base.writing import REFUSALS, unwritable
from wattville.cli import data_files, discover, emulate, live, run, scenarios, serve, studies, test
from wattville.cli.common import BAD_INPUT, FAILED_RUN, complain, remove_unused_folders
from wattville.cli.console import spell_out_missing_signs

app = typer.Typer(
    help="Simulate a neighbourhood of energy prosumers. Start with: wattville run suburb",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command("run")(run.run)
app.command("compare")(studies.compare)
app.command("sweep")(studies.sweep)
app.command("optimise")(studies.optimise)
app.command("calibrate")(studies.calibrate)
app.command("analyse")(studies.analyse)
app.command("live")(live.live)
app.command("serve")(serve.serve)
app.command("discover")(discover.discover)
app.command("emulate")(emulate.emulate)
app.command("list")(scenarios.list_things)
app.command("new")(scenarios.new)
app.command("check")(scenarios.check)
app.command("optimum")(studies.optimum)
app.command("flexibility")(studies.flexibility)
app.command("inspect")(data_files.inspect)
app.command("export")(data_files.export)
app.command("test")(test.test)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wattville {wattville.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main() -> None:
    spell_out_missing_signs()
    try:
        app(prog_name="wattville")
    except InputError as error:
        complain(f"{len(error.faults)} faults:\n{error}" if len(error.faults) > 1 else str(error))
        sys.exit(BAD_INPUT)
    except SimulationError as error:
        complain(f"The run stopped: {error}")
        sys.exit(FAILED_RUN)
    except OSError as error:  # from a library's own files, or from our output
        if error.errno not in REFUSALS:
            raise
        complain(str(unwritable(error, error.filename or "The output, or a temporary file")))
        sys.exit(BAD_INPUT)
    finally:
        remove_unused_folders()
