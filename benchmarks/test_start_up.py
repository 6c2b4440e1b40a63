"""A short run, with its kernels cached, beside the import of the libraries that it cannot do without."""

import statistics

from timing import measured, wattville

LIBRARIES = "import numba, pandas, pyarrow, pydantic, simpy, matplotlib.figure"


def test_run_suburb_beside_a_bare_import(tmp_path, report):
    def round_s():
        return (
            wattville("run", "suburb", "--out", tmp_path, "--overwrite").seconds,
            measured("-c", LIBRARIES).seconds,
            measured("-c", f"{LIBRARIES}, mesa, pvlib").seconds,
        )

    round_s()  # fills the caches
    run_s, bare_s, all_s = map(statistics.median, zip(*(round_s() for _ in range(7)), strict=True))
    report(
        f"run suburb: {run_s:.2f} s, which is {run_s / bare_s:.1f} times a bare import of {bare_s:.2f} s, "
        f"and {run_s / all_s:.1f} times one with Mesa and pvlib too"
    )
    assert run_s <= 2.5 * bare_s
