"""`wattville calibrate`."""

from wattville.cli.common import Changes, Configuration, Out, Overwrite
from wattville.cli.sweep import Scheduler, StoreFolder, StudyName, Workers, run_study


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
    from wattville.studies.calibration.calibrator import calibrate as fit

    options = {"configuration": configuration, "workers": workers, "scheduler": scheduler, "store": store or True}
    run_study(fit, study, changes, out, overwrite, **options)
