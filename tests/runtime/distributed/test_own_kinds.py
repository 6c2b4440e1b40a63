"""Users' own devices and controllers in a split run, and those that keep it in one process."""

import dask
import numpy as np
import pytest
from distributed import LocalCluster
from split_support import assert_equal

import wattville as wv
from wattville.runtime.run import Launch

pytestmark = pytest.mark.usefixtures("own_kinds")
slow = pytest.mark.slow


def street(**keys):
    homes = {"count": 6, "devices": {"load": {"power_kw": {"uniform": [1, 5]}}, "occupants": {}}}
    return {"duration": "9h", "sites": {"home": homes}} | keys


def controller(**methods):
    wv.register(type("Mine", (wv.Controller,), {"kind": "mine"} | methods))


def test_a_python_device_a_formula_and_a_file(compare, tmp_path):
    @wv.register
    class Pump(wv.Device):
        kind = "pump"
        pumped_h = wv.Sensor("h")

        def advance(self, ports, hours):
            self.pumped_h += hours
            self.consume(ports, self.draw("size"), hours)

    rows = "".join(f"2025-01-13T{hour:02}:00-05:00,{hour}\n" for hour in range(24))
    (tmp_path / "meter.csv").write_text("time,power_kw\n" + rows)
    scenario = street(kinds={"lamp": {"power_kw": "0.01 * hour"}})
    devices = {"pump": {}, "lamp": {}, "load": {"file": tmp_path / "meter.csv"}}
    energies_kwh = compare(scenario, {"sites.home.devices": devices}, on="tasks").summary["energy_kwh"]
    assert energies_kwh["load"] == 6 * sum(range(9)) and energies_kwh["pump"] > 0 and energies_kwh["lamp"] > 0


@slow
def test_a_column_controller_on_each_site(compare):
    def step(self):
        share = self.heard["load"]["power_kw"] / (1 + self.heard["community/grid"]["power_kw"])
        self.send("load", level=(self.draw("floor") + share).clip(0, 1))

    reads = ("load", "community/grid")
    wv.register(type("Mine", (wv.ColumnController,), {"kind": "mine", "reads": reads, "step": step}))
    controlled = compare(street(), {"sites.home.controllers.mine": {"share": 0.7}}, on="actors")
    assert controlled.summary["import_kwh"] < wv.run(street()).summary["import_kwh"]


@slow
def test_a_controller_of_the_community_with_frames_states_and_a_process(compare):
    def start(self):
        def halve(message):
            level = np.where(
                message.payload["power_kw"] > self.heard.get("home-6/meter", {}).get("power_kw", 0), 0.5, 1
            )
            self.model.bus.publish("$frame/set", {"address": message.payload["address"], "level": level}, self.address)

        def now_and_then():
            while True:
                yield self.model.env.timeout(1_000_000_007)
                self.send("home/occupants", appliance_level=self.model.random.random())
                self.send("home-9/load", level=0)

        self.send("home-2/load", power_kw=7)
        self.model.bus.subscribe("$frame/load", halve)
        self.model.env.process(now_and_then())

    controller(start=start, reads=("home-6/meter",))
    summary = compare(street(controllers={"mine": {}})).summary
    assert summary["shed_kwh"] > 0 and summary["refused_commands"] == 32


@slow
def test_a_controller_of_the_community_that_reads_nameplates_and_begins_to_listen_late(compare):
    def step(self):
        if self.model.now.hour == 5 and not self.model.now.minute:
            largest = max(self.nameplates("storage"), key=lambda plate: plate.capacity_kwh)
            copy = lambda message: self.send("home/load", level=message.payload["soc"])  # noqa: E731
            self.subscribe(f"{largest.address}/state", copy)

    controller(step=step)
    batteries = {"sites.home.devices.battery": {"capacity_kwh": {"uniform": [50, 90]}}}
    load_kw = compare(street(controllers={"mine": {}}), batteries, on="actors").timeseries["load_kw"]
    assert load_kw.iloc[-1] < 0.9 * load_kw.iloc[0]


def late(action):
    return {"step": lambda self: self.model.now.hour == 5 and action(self)}


def test_a_run_starts_again_in_one_process_once_a_site_reaches_into_another(threads, tmp_path):
    controller(**late(lambda self: self.send("home-6/load", level=0.5)))
    scenario = wv.load(street(), {"sites.home.controllers.mine": {}})
    wv.run(scenario, out=tmp_path, scheduler=threads)
    assert_equal(wv.load_results(tmp_path), wv.run(scenario, out=tmp_path / "alone"), "/mine commands home-6/load")


@slow
@pytest.mark.parametrize(
    ("place", "methods", "reason"),
    [
        ("", {"start": lambda self: self.subscribe("+/occupants/event", print)}, "listens to +/occupants/event"),
        ("", late(lambda self: self.model.agents), "reads model.agents directly"),
        ("", late(lambda self: self.model.bus.publish("home-1/load/hint", {}, self.address)), "publishes on home-1"),
        ("sites.home.", late(lambda self: self.model.bus.publish("community/mine/bid", {})), "publishes on community"),
        ("", late(lambda self: self.model["home-1/load"]), "reads home-1/load directly"),
        ("", {"reads": ("forecast",)}, "reads a forecast"),
        ("sites.home.", {"reads": ("home-1/meter",)}, "linked sites stay together"),
        ("sites.home.", late(lambda self: self.subscribe("+/meter/state", print)), "listens to +/meter/state"),
        ("sites.home.", late(lambda self: self.subscribe("community/grid/state", print)), "listens to community/grid"),
        ("sites.home.", late(lambda self: self.send("home/load", level=0)), "commands home/load"),
        ("sites.home.", late(lambda self: self.send("community/grid", import_price=1)), "commands community/grid"),
        ("sites.home.", late(lambda self: self.send("occupants", request_h=1)), "copies its neighbours"),
        ("sites.home.", late(lambda self: self.random.random()), "draws from model.random"),
    ],
)
def test_what_cannot_be_split_says_why(compare, place, methods, reason):
    controller(**methods)
    compare(street(), {f"{place}controllers.mine": {}}, reason)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"sites.home.count": 1}, "only one site"),
        ({"log": ["$frame/load"]}, "logs $frame/load"),
        ({"watches.w": {"value": "grid.power_kw", "every": "5min"}}, "'w' is read between steps"),
    ],
)
def test_some_reasons_need_no_worker(changes, reason):
    assert_equal(wv.run(street(duration="1h"), changes, workers=2), wv.run(street(duration="1h"), changes), reason)


def test_an_error_on_a_worker_names_the_device_and_leaves_results_that_open(threads, tmp_path):
    @wv.register
    class Brittle(wv.Device):
        kind = "brittle"

        def advance(self, ports, hours):
            self.consume(ports, 1 / (self.site != "home-5" or self.model.now.hour < 3), hours)

    errors = []
    for options in ({}, {"scheduler": threads}):
        with pytest.raises(wv.SimulationError, match=r"home-5/brittle .* ZeroDivisionError") as caught:
            wv.run(street(), {"sites.home.devices": {"brittle": {}}}, out=tmp_path, overwrite=True, **options)
        errors.append(caught.value)
    assert str(errors[0]) == str(errors[1]) and "in advance" in errors[1].__notes__[0]
    assert wv.load_results(tmp_path).summary["partial"] and (tmp_path / "report.html").exists()


@pytest.mark.parametrize("more", [{}, pytest.param({"feeder": {}}, marks=slow)], ids=["tasks", "actors"])
@pytest.mark.parametrize(
    "device", [{"pv": {"surface": "roof"}}, {"kettle": {"kind": "mqtt", "profile": "tasmota", "topic": "plug"}}]
)
def test_a_fault_that_only_a_shard_can_find_is_bad_input_and_leaves_the_folder_free(threads, tmp_path, device, more):
    scenario, errors = wv.load(street(**more), {"sites.last.devices": device}), []
    for options in ({}, {"scheduler": threads}):
        with pytest.raises(wv.InputError) as caught:
            wv.run(scenario, out=tmp_path, **options)
        errors.append(caught.value.faults)
    assert [fault.cause for fault in errors[0]] == [fault.cause for fault in errors[1]]
    assert wv.run(street(duration="1h"), out=tmp_path).summary["steps"] == 4


@pytest.mark.slow
def test_the_hub_has_no_row_of_any_site(threads):
    launch = Launch(wv.load(street(controllers={"pi_price": {}}, feeder={})), None, False, None, threads)
    tables = launch.carry_out(lambda hub: hub.run() and [*hub.tables.values()])
    assert [len(table.cells) for table in tables if table.sites[-1] >= 0] == [0, 0, 0]


def test_bad_options_are_bad_input():
    with pytest.raises(wv.InputError, match="either workers or a scheduler"):
        wv.run(street(), workers=2, scheduler="tcp://127.0.0.1:1")
    with pytest.raises(wv.InputError, match=r"workers: .*whole"):
        wv.run(street(), workers=1.5)
    with pytest.raises(wv.InputError, match="not the address of a scheduler"):
        wv.run(street(), scheduler=8786)


def test_a_missing_certificate_is_named(tmp_path):
    files = {f"distributed.comm.tls.{key}": str(tmp_path / "gone.pem") for key in ("ca-file", "client.cert")}
    with dask.config.set(files), pytest.raises(wv.InputError, match=r"gone\.pem: .*is not there"):
        wv.run(street(), scheduler="tls://127.0.0.1:1")


def test_a_run_says_that_it_waits_for_a_worker(monkeypatch, caplog):
    monkeypatch.setattr("wattville.runtime.distributed.cluster._WAIT_FOR_WORKERS_S", 0)
    quiet = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet) as empty,
        pytest.raises(wv.SimulationError, match="has had no worker"),
    ):
        wv.run(street(), scheduler=empty.scheduler_address)
    assert "Start one with `dask worker tcp://127.0.0.1" in caplog.text
