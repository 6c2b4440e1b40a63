"""Benchmarks time their yardstick in the same run, so that a target is a ratio that holds on any machine."""

import pytest

from support import stay_offline

stay_offline()

_FIGURES = pytest.StashKey[list[str]]()


@pytest.fixture
def report(request):
    """Call it with a line of text to show at the end of the run. It adds the spread of ratios, if there are any."""

    def report(line):
        benchmark = request.node.funcargs.get("benchmark")
        if ratios := benchmark and benchmark.extra_info.get("ratios"):
            line += f" (ratios from {min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} rounds)"
        request.config.stash.setdefault(_FIGURES, []).append(line)

    return report


def pytest_terminal_summary(terminalreporter, config):
    if figures := config.stash.get(_FIGURES, []):
        terminalreporter.write_sep("-", "figures")
        terminalreporter.write_line("\n".join(figures))
