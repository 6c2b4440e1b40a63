import os
import signal

import pytest
from hypothesis import HealthCheck, settings
from xdist.scheduler import WorkStealingScheduling

from support import stay_offline, write_epw

stay_offline()  # before any test is collected

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def frost(tmp_path_factory):
    """A year of 0 °C and darkness, at sea level."""
    return write_epw(tmp_path_factory.mktemp("weather") / "frost.epw")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_as_in_a_terminal():
    """A shell makes its background jobs ignore Ctrl-C, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _a_store_of_their_own(tmp_path_factory):
    """Studies would otherwise keep their runs in the user's cache, and live runs what they tell Home Assistant."""
    os.environ["WATTVILLE_STORE"] = str(tmp_path_factory.mktemp("store"))
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("WATTVILLE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no test may skip here: {report.longrepr}"
    return report


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """Each worker starts on a part of its own, so two seldom compile the same kernel or make the same fixture."""
    return WorkStealingScheduling(config, log)
