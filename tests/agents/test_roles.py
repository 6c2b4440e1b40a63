"""Users' kinds take roles, and controllers know devices by their nameplates."""

import copy
import runpy

import pytest

import wattville as wv
from support import ROOT, faults_of, site, write_epw
from wattville.agents.core.roles import CONTRACTS
from wattville.agents.registry import find_kind

PEAK = {"import": [{"from": "16:00", "to": "20:00", "price": 0.6}, {"price": 0.15}]}
STOVE = {"parameters": {"capacity_kw": 9}, "heat_kw": "capacity_kw", "power_kw": "heat_kw"}
BOX = {"room": {}, "wall": {"between": ["room", "outdoors"], "u_value": 2, "area_m2": 50}}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr("wattville.agents.registry._registered", {})


@pytest.fixture
def example():
    return runpy.run_path(str(ROOT / "docs/examples/own_heater.py"))


def controlled(devices, controllers, **keys):
    scenario = site(devices, **keys)
    fleet = any(find_kind(name).kind_scope == "community" for name in controllers)
    (scenario if fleet else scenario["sites"]["a"])["controllers"] = controllers
    return scenario


CONTROLLERS = [
    {},
    {"priority_shedding": {"supply_kw": 3}},
    {"predictive": {}},
    {"double_auction": {"limit_kw": 3}},
    {
        "direct_load_control": {
            "periods": [{"from": "16:00", "to": "20:00"}],
            "commands": {"space_heating": {"level": 0}},
        }
    },
]


@pytest.mark.parametrize("controllers", CONTROLLERS, ids=lambda each: next(iter(each), "alone"))
@pytest.mark.parametrize("keys", [{}, {"outages": [{"at": "5h", "for": "3h"}]}], ids=["on the grid", "in an outage"])
def test_a_heater_from_formulas_does_what_the_bundled_one_does(controllers, keys):
    ours, bundled = (
        wv.run(
            controlled(
                # From one temperature, since over four days a market amplifies even rounding errors.
                {"building": {"year_built": 2015, "initial_temperature_c": 20}, "plant": entry},
                controllers,
                tariff=PEAK,
                kinds={"stove": STOVE},
                **keys,
            )
        )
        for entry in ({"kind": "stove"}, {"kind": "heater", "capacity_kw": 9})
    )
    assert list(ours.series("net_kw")) == pytest.approx(list(bundled.series("net_kw")), abs=1e-3)
    assert ours.summary["balance_error_kwh"] < 1e-9 and not ours.summary["notes"]


def test_the_manuals_heater_uses_a_resistive_ones_energy_over_its_cop_from_the_first_step(example):
    ours = wv.run(example["SCENARIO"])
    resistive = wv.run(
        example["SCENARIO"], {"sites.home.devices.exhaust_air_pump": {"kind": "heater", "capacity_kw": 9}}
    )
    assert list(2.5 * ours.series("net_kw")) == pytest.approx(list(resistive.series("net_kw")))
    assert ours.summary["kinds"]["exhaust_air_pump"] == {
        "label": "Exhaust-air pump",
        "colour": "#882255",
        "roles": ["space_heating"],
    }


@pytest.mark.parametrize("plant", ["exhaust_air_pump", "ground_heat_pump"])
def test_predictive_moves_any_electric_heating_out_of_the_peak(example, plant):
    scenario = example["SCENARIO"] | {"sites": {"home": {"devices": {"building": {"year_built": 2015}, plant: {}}}}}
    alone, planned = (wv.run(scenario, {"sites.home.controllers": each}) for each in ({}, {"predictive": {}}))
    in_peak = [each.series("net_kw").between_time("16:00", "19:59").sum() for each in (alone, planned)]
    assert in_peak[1] < 0.8 * in_peak[0] and planned.summary["cost"] < alone.summary["cost"]
    assert planned.summary["discomfort_kh"] == 0


@pytest.mark.parametrize(
    "controller", [{"priority_shedding": {"supply_kw": 0.5}}, {"double_auction": {"limit_kw": 0.5}}]
)
def test_a_ground_heat_pump_is_held_to_a_short_supply(controller):
    devices = {"building": {}, "ground_heat_pump": {}}
    free, held = (
        wv.run(controlled(devices, each, step="5min")).series("net_kw")["2025-01-13 01:00":]
        for each in ({}, controller)
    )
    assert free.mean() > 0.8 and held.mean() == pytest.approx(0.5, abs=0.06)


def test_people_who_refuse_take_back_a_ground_heat_pump():
    event = {"events": [{"at": "1h", "for": "6h"}], "commands": {"space_heating": {"level": 0}}}
    devices = {"building": {}, "ground_heat_pump": {}, "occupants": {"willingness": 0, "imitation": 0}}
    asked, alone = (wv.run(controlled(devices, each)).summary for each in ({"direct_load_control": event}, {}))
    assert asked["opt_outs"] == 1 and asked["energy_kwh"] == alone["energy_kwh"]


def test_a_stove_that_only_gives_off_heat_starts_at_its_steady_temperature(tmp_path):
    keys = {"weather": write_epw(tmp_path / "w.epw", 0.0), "kinds": {"stove": {"power_kw": 0, "gain_kw": 1.5}}}
    sim = wv.Simulation(site(BOX | {"stove": {}}, **keys))
    assert sim["a/room"].temperature_c == pytest.approx(15, abs=0.01)  # 1.5 kW over 100 W/K
    cold = wv.Simulation(wv.load(site(BOX | {"stove": {}}, **keys), {"kinds.stove.warms_up": False}))
    assert cold["a/room"].temperature_c == pytest.approx(0, abs=0.01)


def test_the_warm_up_leaves_the_sensors_of_formulas_at_their_initial_values():
    sensors = {"wood_kg": {"initial": 20, "per_hour": -1}, "looks": "looks + 1", "age": "sqrt(time_s)"}
    kinds = {"stove": {"sensors": sensors, "power_kw": 1, "gain_kw": "4 * (wood_kg > 0)", "every": "1h"}}
    sim = wv.Simulation(site({"building": {}, "stove": {}}, kinds=kinds))
    sim.run(until="2h")
    assert sim["a/stove"].state == pytest.approx({"power_kw": 1, "energy_kwh": 2, "wood_kg": 18, "looks": 2, "age": 60})


def test_a_heaters_store_falls_by_the_heat_that_the_thermostat_took():
    kinds = {"stove": STOVE | {"power_kw": 0, "sensors": {"wood_kwh": {"initial": 500, "per_hour": "-heat_kw / 0.8"}}}}
    sim = wv.Simulation(controlled({"building": {}, "stove": {}}, {"priority_shedding": {"supply_kw": 0}}, kinds=kinds))
    notes, stove = sim.run().summary["notes"], sim["a/stove"].state
    assert stove["heat_kwh"] > 50 and stove["wood_kwh"] == pytest.approx(500 - stove["heat_kwh"] / 0.8)
    assert notes == ["the priority_shedding controller has no device to control"]  # it is not electric


@pytest.mark.parametrize(
    ("low", "discomfort_kh"), [({}, 17 * 24), ({"comfort_low_c": 5}, 2 * 24), ({"comfort_low_c": 0}, 0)]
)
def test_rooms_at_two_degrees_report_discomfort(tmp_path, low, discomfort_kh):
    loft = {"loft": {"kind": "room"} | low, "roof": BOX["wall"] | {"kind": "wall", "between": ["loft", "outdoors"]}}
    results = wv.run(site(BOX | loft | {"room": low}, weather=write_epw(tmp_path / "w.epw", 2.0)))
    assert results.summary["discomfort_kh"] == pytest.approx(discomfort_kh, abs=0.1)
    assert "Discomfort" in repr(results)


def test_a_room_at_its_heaters_setpoint_is_comfortable(tmp_path):
    devices = BOX | {"room_heater": {"room": "room", "setpoint_c": 16, "power_kw": 3}}
    assert wv.run(site(devices, weather=write_epw(tmp_path / "w.epw", 2.0))).summary["discomfort_kh"] == 0


def test_a_users_store_runs_an_island_and_is_scheduled():
    @wv.register
    class Flywheel(wv.Device, roles="storage"):
        kind = "flywheel"
        rated_kw = wv.Parameter(5.0, "kW", name="power_kw")
        capacity_kwh = wv.Parameter(10.0, "kWh")
        mode = wv.Actuator("self_consumption", choices=("self_consumption", "manual"))
        wanted_kw = wv.Actuator(0.0, "kW", name="power_kw")
        target_kw = wv.Actuator(0.0, "kW")
        reserve_soc = wv.Actuator(1.0)
        stored_kwh = wv.Sensor("kWh", initial=10)
        soc = wv.Sensor(initial=1)

        def advance(self, ports, hours):
            kw = self.wanted_kw if self.mode == "manual" else self.target_kw - ports.electric_kwh / hours
            kwh = max(-self.rated_kw, min(self.rated_kw, kw)) * hours * ports.supply_on
            least_kwh = min(0, self.reserve_soc * self.capacity_kwh - self.stored_kwh)
            kwh = max(least_kwh, min(self.capacity_kwh - self.stored_kwh, kwh))
            self.stored_kwh += kwh
            self.soc = self.stored_kwh / self.capacity_kwh
            self.consume(ports, kwh / hours, hours)

    scenario = site({"load": {"power_kw": 2}, "flywheel": {}}, outages=[{"at": "1h", "for": "8h"}])
    outages = wv.run(scenario).summary["outages"]
    assert (outages["survived_h"], outages["unserved_kwh"]) == pytest.approx((5, 6), abs=0.01)
    best = wv.optimum(site({"load": {"power_kw": 2}, "flywheel": {"reserve_soc": 0}}, tariff=PEAK))
    assert best.summary["optimal_cost"] == pytest.approx(38 * 0.15)


def test_a_controller_gets_frozen_nameplates_by_role():
    @wv.register
    class Surveyor(wv.Controller):
        kind = "surveyor"

    devices = {"building": {}, "wp": {"kind": "heat_pump", "capacity_kw": 7, "cop": 4}, "boiler": {}, "battery": {}}
    scenario = {
        "sites": {"a": {"count": 2, "devices": devices, "controllers": {"surveyor": {}}}},
        "controllers": {"surveyor": {}},
    }
    sim = wv.Simulation(scenario)
    sim["a-2/wp"].capacity_kw = 1
    pump, boiler = sim["a-2/surveyor"].nameplates("space_heating")
    assert (pump.address, pump.capacity_kw, pump.cop, pump.electric, boiler.electric) == ("a-2/wp", 7, 4, 1, 0)
    assert [each.address for each in sim["community/surveyor"].nameplates("storage")] == ["a-1/battery", "a-2/battery"]
    assert copy.deepcopy(pump) == pump and not hasattr(pump, "heat_kwh")
    with pytest.raises(AttributeError, match="send wp a command"):
        pump.cop = 5
    with pytest.raises(ValueError, match="Did you mean 'storage'"):
        sim["a-2/surveyor"].nameplates("storag")


@pytest.mark.parametrize(("loss", "capacity"), [(0, 0), (0.3, -0.5)])
def test_the_planners_building_is_wrong_by_the_stated_amounts(tmp_path, loss, capacity):
    def heat_kw(outdoor_c):
        devices = {"building": {"thermostat": "modulating", "floor_area_m2": 100}, "heater": {"capacity_kw": 30}}
        errors = {"heat_loss_error": loss, "capacity_error": capacity}
        weather = write_epw(tmp_path / f"{outdoor_c}.epw", outdoor_c)
        sim = wv.Simulation(controlled(devices, {"predictive": errors}, weather=weather, duration="6d"))
        return sim.run().series("net_kw").iloc[-1], sim["a/predictive"]._building.mass

    (cold_kw, mass), (mild_kw, _) = heat_kw(0.0), heat_kw(10.0)
    steady_kw_k = mass.air_loss - mass.coupling**2 / mass.mass_loss
    assert steady_kw_k == pytest.approx((1 + loss) * (cold_kw - mild_kw) / 10, rel=1e-3)
    assert mass.mass_capacity == pytest.approx((1 + capacity) * 165 * 100 / 3600)  # ISO 13790's medium class


def test_the_keywords_leave_a_users_own_names_alone():
    @wv.register
    class Lamp(wv.Device, end_use="lighting", label="Lamps"):
        kind = "lamp"
        colour = wv.Actuator("red", choices=("red", "blue"))
        label, roles, warms_up = wv.Setting(str, ""), wv.Parameter(1), wv.Parameter(True)

        def advance(self, ports, hours):
            self.consume(ports, 0.5, hours)

    summary = wv.run(site({"lamp": {"colour": "blue", "label": "x"}}, primary_energy={"gas": 1})).summary
    assert summary["energy_use"]["end_uses_kwh"]["lighting"] == pytest.approx(12)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"roles": "space_heatin"}, "Did you mean 'space_heating'"),
        ({"roles": "chp"}, "there is no role 'chp'"),
        ({"role": "load"}, "Did you mean 'roles'"),
        ({"end_use": "light"}, "Choose from: heating"),
        ({"colour": "red"}, "is not a colour"),
        ({"warms_up": "no"}, "must be a bool"),
        ({"roles": "space_cooling"}, "needs the method prepare"),
        ({"roles": "generation"}, 'name="power_kw"'),
        ({"roles": "space_heating"}, "needs the sensor heat_kwh; .* the actuator level; .* the parameter capacity_kw"),
    ],
)
def test_a_wrong_class_is_explained(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wv.register(type("Wrong", (wv.Device,), {"kind": "wrong"}, **keywords))


@pytest.mark.parametrize(
    ("definition", "devices", "message"),
    [
        ({"roles": "space_heating", "power_kw": 1}, {}, "Give its output as heat_kw"),
        ({"heat_kw": "outdoor_c < 0", "power_kw": 1}, {"building": {}}, "a/stove has no usable capacity_kw"),
        (STOVE | {"parameters": {"capacity_kw": 9, "cop": 0}}, {"building": {}}, "has no usable cop"),
        ({"roles": ["generation"], "power_kw": -1}, {}, "needs the parameter rated_kw"),
        ({"roles": ["storage"], "power_kw": 1}, {}, "Choose from: load"),
        ({"colour": "red;}", "power_kw": 1}, {}, "is not a colour"),
        (STOVE | {"sensors": {"level": 1}}, {}, "'level' is in use"),
        (STOVE, {}, "a stove needs a building on its site"),
    ],
)
def test_a_wrong_definition_is_explained(definition, devices, message):
    assert any(message in fault for fault in faults_of(site(devices | {"stove": {}}, kinds={"stove": definition})))


def test_roles_as_an_attribute_are_refused():
    with pytest.raises(ValueError, match=r"class Wrong\(wv.Device, roles='load'\)"):
        wv.register(type("Wrong", (wv.Device,), {"kind": "wrong", "roles": "load"}))


@pytest.mark.parametrize(
    ("power_kw", "cop", "electric"), [("heat_kw / (2.3 + outdoor_c / 10)", 3, 1), (0.06, 16, 0), (0, 16, 0)]
)
def test_a_heaters_nameplate_comes_from_its_formulas(power_kw, cop, electric):
    scenario = site(
        {"building": {}, "stove": {}}, kinds={"stove": {"heat_kw": "max(0, 2 + outdoor_c)", "power_kw": power_kw}}
    )
    nameplate = wv.Simulation(scenario).tables["stove"].nameplate(0)
    assert (nameplate.capacity_kw, nameplate.cop, nameplate.electric) == pytest.approx((9, cop, electric))


def test_a_stove_that_needs_no_power_burns_on_in_a_power_cut():
    scenario = site({"building": {}, "stove": {}}, kinds={"stove": {"heat_kw": 9, "power_kw": 0}})
    cut, usual = (wv.run(scenario | {"outages": each}).summary for each in ([{"at": "1h", "for": "8h"}], []))
    assert cut["carriers"]["heat"]["energy_kwh"] == pytest.approx(usual["carriers"]["heat"]["energy_kwh"])


def test_a_heater_that_ignores_a_power_cut_is_noted(example):
    @wv.register
    class Careless(example["ExhaustAirPump"]):
        kind = "careless"

        def prepare(self, ports, hours):
            self.offered_kw = self.capacity_kw
            ports.heat_offer_kw += self.offered_kw

    notes = [
        wv.run(site({"building": {}, kind: {}}, outages=[{"at": "1h", "for": "8h"}])).summary["notes"]
        for kind in ("exhaust_air_pump", "careless")
    ]
    assert notes[0] == [] and "multiply its output by ports.supply_on" in notes[1][0]


def test_formulas_cannot_cool():
    with pytest.raises(wv.SimulationError, match="heat_kw is -2, but formulas cannot cool"):
        wv.run(site({"building": {}, "fan": {}}, kinds={"fan": {"heat_kw": -2, "power_kw": 1}}))


def test_the_manuals_heater_bids_as_a_bundled_one_does(example):
    ours, bundled = (
        wv.run(controlled({"building": {}, "plant": entry | {"capacity_kw": 9}}, {"double_auction": {"limit_kw": 5}}))
        for entry in ({"kind": "exhaust_air_pump", "cop": 1}, {"kind": "heater"})
    )
    assert ours.summary["cost"] == pytest.approx(bundled.summary["cost"])


def test_a_site_has_one_building_of_whatever_kind():
    wv.register(type("Barn", (find_kind("building"),), {"kind": "barn"}))
    assert "only one building" in faults_of(site({"building": {}, "barn": {}}))[0]


def test_a_real_device_takes_a_role_by_either_name():
    entry = {"kind": "mqtt", "state_topic": "x", "capacity_kwh": 7}
    sim = wv.Simulation(site({"one": entry | {"role": "storage"}, "two": entry | {"role": "battery"}}))
    assert type(sim["a/one"]) is type(sim["a/two"]) and sim["a/one"].kind == "battery"


def test_the_manual_states_each_roles_promises():
    rows = {
        line.split("`")[1]: line
        for line in (ROOT / "docs/roles.md").read_text("utf-8").splitlines()
        if line[:3] == "| `"
    }
    for role, contract in CONTRACTS.items():
        assert [
            name
            for name in (*contract.sensors, *contract.actuators, *contract.nameplate)
            if f"`{name}`" not in rows[role]
        ] == []
