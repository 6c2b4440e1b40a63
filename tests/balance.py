"""No energy is made or lost in a run."""

import numpy as np


def assert_balances(results):
    summary, sites, series = results.summary, results.sites, results.timeseries
    assert not summary["partial"] and summary["refused_commands"] == 0

    # The run sets each site's meter, links and devices against each other, for each carrier, and notes a gap.
    by_kind = sites[[f"{kind}_kwh" for kind in summary["energy_kwh"]]].fillna(0)
    throughput = by_kind.abs().sum(axis=1) + sites["gas_kwh"]
    assert [note for note in summary["notes"] if "balance" in note] == []
    assert summary["balance_error_kwh"] <= 1e-9 * (1 + throughput.max())

    # The same from the tables that a user gets. Private wires move power between sites without a meter.
    gaps = (sites["import_kwh"] - sites["export_kwh"] - by_kind.sum(axis=1)).to_numpy()
    assert abs(gaps.sum()) <= 1e-9 * (1 + throughput.sum())
    if not any(link["carrier"] == "electricity" and "grid" not in link.values() for link in summary.get("flows", ())):
        assert (np.abs(gaps) <= 1e-9 * (1 + throughput)).all()
    powers = series[[f"{kind}_kw" for kind in summary["energy_kwh"]]].to_numpy()
    np.testing.assert_allclose(powers.sum(axis=1), series["net_kw"], atol=1e-6, equal_nan=False)
