"""Wattville simulates a neighbourhood of energy prosumers. The names here are its public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wattville.agents.core.columns.controller import ColumnController
    from wattville.agents.core.controller import Controller
    from wattville.agents.core.declarations import Action, Actuator, Parameter, Sensor, Setting
    from wattville.agents.core.device import Device
    from wattville.agents.core.roles import Stage
    from wattville.agents.registry import register
    from wattville.analysis.district_modes import DistrictMeters
    from wattville.analysis.results import Results
    from wattville.analysis.store.folder import load_results
    from wattville.base.errors import InputError, SimulationError
    from wattville.messaging.message import Message
    from wattville.runtime.live.runner import Live, live
    from wattville.runtime.run import run
    from wattville.runtime.simulation import Simulation
    from wattville.scenarios.loader import Scenario, load
    from wattville.studies.calibration.calibrator import calibrate
    from wattville.studies.comparison.outcome import Comparison
    from wattville.studies.comparison.paired import compare
    from wattville.studies.design.optimiser import optimise
    from wattville.studies.flexibility.trials import flexibility
    from wattville.studies.meters.analyser import analyse
    from wattville.studies.optimum.foresight import optimum
    from wattville.studies.sweeps.sweeper import sweep

__version__ = "0.1.0"
__all__ = [
    "Action",
    "Actuator",
    "ColumnController",
    "Comparison",
    "Controller",
    "Device",
    "DistrictMeters",
    "InputError",
    "Live",
    "Message",
    "Parameter",
    "Results",
    "Scenario",
    "Sensor",
    "Setting",
    "Simulation",
    "SimulationError",
    "Stage",
    "analyse",
    "calibrate",
    "compare",
    "flexibility",
    "live",
    "load",
    "load_results",
    "optimise",
    "optimum",
    "register",
    "run",
    "sweep",
]

# Imported on first use, because Mesa, Numba and pandas take seconds and `wattville --help` needs none of them.
_HOMES = {
    "agents.core.columns.controller": "ColumnController",
    "agents.core.controller": "Controller",
    "agents.core.declarations": "Action Actuator Parameter Sensor Setting",
    "agents.core.device": "Device",
    "agents.core.roles": "Stage",
    "agents.registry": "register",
    "analysis.district_modes": "DistrictMeters",
    "analysis.results": "Results",
    "analysis.store.folder": "load_results",
    "base.errors": "InputError SimulationError",
    "messaging.message": "Message",
    "runtime.live.runner": "Live live",
    "scenarios.loader": "Scenario load",
    "studies.optimum.foresight": "optimum",
    "runtime.simulation": "Simulation",
    "studies.calibration.calibrator": "calibrate",
    "studies.comparison.outcome": "Comparison",
    "studies.design.optimiser": "optimise",
    "studies.flexibility.trials": "flexibility",
    "studies.meters.analyser": "analyse",
    "studies.comparison.paired": "compare",
    "runtime.run": "run",
    "studies.sweeps.sweeper": "sweep",
}
_BUILT_ON_MESA = ("runtime.", "scenarios.", "agents.core.controller", "agents.core.device", "agents.registry")


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            from wattville.base.garbage_collection import unsearched

            with unsearched():
                if module.startswith(_BUILT_ON_MESA):
                    import_module("mesa")  # it inspects the whole stack as it loads, which is slow deep in our imports
                globals()[name] = getattr(import_module(f"wattville.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'wattville' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
