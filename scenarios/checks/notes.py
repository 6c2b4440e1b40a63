"""What a scenario may say, but its author is unlikely to mean.

These read only the file, so a run has the same notes on any number of workers.
"""

from wattville.base.errors import merged_notes
from wattville.environment.regions.envelopes import EnvelopeTable
from wattville.scenarios.checks.entries import agents_of
from wattville.scenarios.checks.plausibility import (
    close_setpoints,
    implausible_commands,
    implausible_prices,
    implausible_sizes,
)
from wattville.scenarios.checks.unreachable import unheeded_powers, unreachable_links, unreachable_periods
from wattville.scenarios.schema.file import ScenarioFile


def scenario_notes(file: ScenarioFile) -> list[str]:
    checks = [implausible_sizes, close_setpoints, implausible_commands, implausible_prices]
    checks += [unreachable_periods, unreachable_links, unheeded_powers]
    of_tables = [note for site in file.sites.values() for note in site.members.notes]
    return [*_regional_notes(file), *of_tables, *(note for check in checks for note in merged_notes(check(file)))]


def _regional_notes(file: ScenarioFile) -> list[str]:
    """The region's own, and the credit that the envelopes' source asks for."""
    tables = [each for _, spec, _ in agents_of(file) for each in spec.settings.values() if type(each) is EnvelopeTable]
    credits = sorted({f"the envelopes are derived from {table.credit}" for table in tables if table.credit})
    return [*(note.rstrip(".") for note in (file.region.notes if file.region else ()) if note), *credits]
