"""Other controllers' bids in the auction, against clearings worked out by hand."""

import pytest

import wattville as wv
from support import heard

STREET = {
    "duration": "3h",
    "step": "1h",
    "tariff": {"import": 0.2},
    "sites": {"shop": {"devices": {"load": {"power_kw": 6}}}, "plant": {"devices": {"load": {"power_kw": 10}}}},
}


class Bidder(wv.Controller, warms_up=True):
    kind, reads = "bidder", ("plant/load",)
    bids = wv.Setting(list[dict], ())

    def start(self):
        self.subscribe("community/double_auction/event", self.awarded)

    def step(self):
        for number, bid in enumerate(self.bids):
            self.announce("bid", **bid, drawn_kw=self.heard["plant/load"]["power_kw"] * (number == 0))

    def awarded(self, message):
        if message.payload["event"] == "award":
            self.send("plant/load", level=sum(message.payload["kw"]) / 10)


def run(monkeypatch, limit_kw, *bids):
    monkeypatch.setattr("wattville.agents.registry._registered", {"bidder": Bidder})
    controllers = {"bidder": {"bids": list(bids)}, "double_auction": {"limit_kw": limit_kw, "cap_price": 1.0}}
    sim = wv.Simulation(STREET | {"controllers": controllers})
    awards = heard(sim, "community/double_auction/event")
    return sim.run(), awards[-1].payload if awards else None


@pytest.mark.parametrize(
    ("limit_kw", "won_kw", "price"),
    [(20, (3, 5, 0), 0.2), (12, (3, 3, 0), 0.4), (8, (2, 0, 0), 0.9)],
    ids=["room for all", "the second is at the margin", "the first is"],
)
def test_the_highest_bids_share_what_the_shop_leaves(monkeypatch, limit_kw, won_kw, price):
    bids = {"kw": 3, "price": 0.9}, {"kw": 5, "price": 0.4}, {"kw": 2, "price": 0.1}  # the last is under the tariff
    results, award = run(monkeypatch, limit_kw, *bids)
    assert (award["bidder"], award["kw"], award["price"]) == (
        "community/bidder",
        pytest.approx(won_kw),
        pytest.approx(price),
    )
    assert list(results.timeseries["net_kw"]) == pytest.approx([6 + sum(won_kw)] * 3)
    assert results.summary["cost"] == pytest.approx(3 * (6 + sum(won_kw)) * price)
    assert results.summary["notes"] == []


@pytest.mark.parametrize(
    ("bid", "cause"),
    [({"kw": 3}, "a bid needs 'price'"), ({"kW": 3, "price": 1}, "has no 'kW'"), ({"kw": -1, "price": 1}, "kw: -1")],
)
def test_a_bad_bid_is_refused_and_noted(monkeypatch, bid, cause):
    results, award = run(monkeypatch, 20, bid)
    assert award is None
    assert any("from community/bidder" in note and cause in note for note in results.summary["notes"])
