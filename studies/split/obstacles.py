"""What keeps a run in one process."""

from typing import Any, NoReturn

from wattville.agents.core.community import Community
from wattville.messaging.errors import SimulationError
from wattville.scenarios.schema import ScenarioFile


class CannotSplitError(SimulationError):
    """Its text is the reason. It may come at any time, and the run then starts again in one process."""


def check_scenario(file: ScenarioFile) -> None:
    """The reasons that show before anything is built."""
    if sum(site.count or 1 for site in file.sites.values()) == 1:
        raise CannotSplitError("it has only one site")
    if file.replay:
        raise CannotSplitError("it replays a live run")
    for pattern in file.log:
        if pattern.startswith("$"):
            raise CannotSplitError(f"it logs {pattern}")
    for name, watch in file.watches.items():
        if (watch.every or 0) % file.step:
            raise CannotSplitError(f"the watch '{name}' is read between steps")


def forbid_peeking(model: Community) -> None:
    """No process has all the sites, and a sequential generator's draws depend on who else draws from it."""
    model.random, model.rng = _Forbidden("model.random"), _Forbidden("model.rng")


def refuse_peek(address: str) -> NoReturn:
    raise CannotSplitError(f"an agent reads {address} directly, and not by message")


class _Forbidden:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        raise CannotSplitError(f"an agent draws from {self._name}, and not with its own `draw`")
