"""Makes or reads the feeder, and gives each site a bus and a phase."""

from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wattville.agents.core.faults import blaming
from wattville.agents.core.lookup import SiteNames, site_ratings
from wattville.agents.core.reading import reading_of
from wattville.agents.core.roles import Role
from wattville.agents.devices.electric.load import Load
from wattville.base.errors import InputError
from wattville.base.times import DAY
from wattville.environment.feeder.generator import generate, standard_kva
from wattville.environment.feeder.inspection import read_feeder
from wattville.environment.feeder.network import DistributionNetwork
from wattville.environment.feeder.settings import FeederSettings
from wattville.environment.files.series import POWER, read_series

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_MOST_FAULTS = 100  # each suggestion looks through all the buses
_HOME_KVA = 5.0  # a home's share of the street's peak
_LARGEST_IN_A_HOME_KW = 25.0
_MOST_ON_A_STREET_KVA = 50.0
_MARGIN = 1.25  # of a site's own transformer
_HEAT_PER_KW = 2.0  # on the design day


class Placement(NamedTuple):
    network: DistributionNetwork
    buses: list[str]
    phases: list[str]
    three_phase: bool


def place_sites(model: "Community", settings: FeederSettings) -> Placement:
    names, count = SiteNames(model), len(model.sites.names)
    connections = []
    for name, connection in settings.connect.items():
        with blaming(f"feeder.connect.{name}"):
            connections.append((name, names[name], connection))
    connections.sort(key=lambda entry: -len(entry[1]))  # a site's own entry wins over its group's
    on_one_phase = any(set(connection.phase or ()) - {"abc"} for *_, connection in connections)

    if settings.file:
        network = read_feeder(settings.file)
        if settings.transformer_kva:
            with blaming("feeder.transformer_kva"):
                network.rerate(settings.transformer_kva)
        places = _places_in(network)
        buses, phases = ([places[site % len(places)][part] for site in range(count)] for part in (0, 1))
        on_one_phase |= network.unbalanced
    else:
        needed_kva = np.concatenate(model.exchange.collect(_needed_kva))
        own_kva = np.array([standard_kva(_MARGIN * kva) if kva > _MOST_ON_A_STREET_KVA else 0.0 for kva in needed_kva])
        for _, sites, connection in connections:
            own_kva[sites] = connection.kva or (0.0 if connection.bus else own_kva[sites])
        network, buses = generate(settings, needed_kva, own_kva)
        single = (needed_kva <= _HOME_KVA) & (own_kva == 0)
        phases = ["abc"[site % 3] if single[site] else "abc" for site in range(count)]
    three_phase = settings.phases == "three" if settings.phases else on_one_phase
    if settings.source_pu:
        network.sources = [source._replace(voltage_pu=settings.source_pu) for source in network.sources]

    phase_at = {load.bus: load.phase for load in network.loads if load.role == "customer"}
    faults = []
    for name, sites, connection in connections:
        try:
            with blaming(f"feeder.connect.{name}.bus"):
                wanted = [network.find_bus(bus) for bus in connection.bus or ()]
        except InputError as error:
            faults += error.faults
            if len(faults) >= _MOST_FAULTS:
                break
            continue
        for site, bus in zip(sites, cycle(wanted), strict=False):
            buses[site], phases[site] = bus, phase_at.get(bus, "abc" if settings.file else phases[site])
        for site, phase in zip(sites, cycle(connection.phase or ()), strict=False):
            phases[site] = phase
    if faults:
        raise InputError(*faults)
    return Placement(network, buses, phases if three_phase else ["abc"] * count, three_phase)


def _places_in(network: DistributionNetwork) -> list[tuple[str, str]]:
    """The buses and phases of the file's customers, or if it has none, its buses of the lowest voltage."""
    places = [(load.bus, load.phase) for load in network.loads if load.role == "customer" and network.is_fed(load.bus)]
    kv = {bus: kv for bus, kv in network.graph.nodes(data="kv") if network.is_fed(bus)}
    lowest_kv = min(kv.values())
    return places or [(bus, "abc") for bus in kv if kv[bus] == lowest_kv]


def _needed_kva(model: "Community") -> np.ndarray:
    """What a planner would allow for each site. A home's PV, car or heat pump does not change the network."""
    sizes_kw = [site_ratings(model, Role.GENERATION, "kwp")]
    sizes_kw += [
        site_ratings(model, role, "power_kw") for role in (Role.STORAGE, Role.VEHICLE_CHARGING, Role.HOT_WATER)
    ]
    sizes_kw.append(model.sites.ports["design_heat_kw"] / _HEAT_PER_KW)
    large_kw = sum(np.where(size_kw > _LARGEST_IN_A_HOME_KW, size_kw, 0.0) for size_kw in sizes_kw)
    load_kw = np.zeros(len(model.sites.names))
    for loads in model.tables_of(Load):
        for first, rows in loads.by_settings():
            shape = _powers_kw(model, first) if first.file else first.daily_kw
            peak_kw = loads["wanted_kw"][rows] if shape is None else np.abs(shape).max() * loads["scale"][rows]
            np.add.at(load_kw, loads.sites[rows], np.abs(peak_kw))
    return np.maximum(_HOME_KVA, load_kw + large_kw)


def _powers_kw(model: "Community", load: Any) -> list[float]:
    """Those that a load's file gives during the run, or in the first year of an endless one."""
    series = read_series(load.file, POWER, model.calendar, model.end_us, [], reading_of(load))
    time_us, powers_kw = 0, []
    while time_us < (model.end_us or 365 * DAY):
        powers_kw.append(series.at(time_us))
        time_us = series.next_change(time_us)
    return powers_kw
