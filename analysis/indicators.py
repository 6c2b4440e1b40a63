"""The summary of a run, and the table of its sites."""

from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.community import Community
from wattville.agents.core.declarations import Sensor
from wattville.agents.core.device import Device
from wattville.agents.core.exchange import side_by_side
from wattville.agents.core.lookup import site_ratings, site_totals
from wattville.agents.core.roles import Role, Stage
from wattville.agents.core.state_ranges import range_notes
from wattville.analysis.kinds import describe
from wattville.analysis.results import FORMAT
from wattville.analysis.stored_energy import STORES, own_stores
from wattville.base.times import HOUR, format_duration

_UNMET_NEEDS = ("discomfort_kh", "unmet_hot_water_kwh", "missing_ev_kwh")
_OF_OCCUPANTS = ("overrides", "opt_outs", "shed_kwh")  # 0 where there are none
_SIZES = ("floor_area_m2", "heat_loss_kw_k", "capacity_kw", "cooling_kw", "backup_kw", "kwp")
_BALANCE_TOLERANCE = 1e-9
_LEAST_NOTED_KWH = 0.01


class Indicators:
    """Keeps the few running figures that need every step, so that memory does not grow with the run."""

    def __init__(
        self, model: Community, about: dict[str, str], site_facts: dict[str, Any], district_plant: Any
    ) -> None:
        self._model, self._about = model, about
        self._facts = pd.DataFrame(site_facts).infer_objects()
        self._renamed: dict[str, str] = {}
        self.groups = site_facts["group"]
        self._energy_kwh: dict[str, float] = {}
        self.find_devices()
        self.steps = self._end_us = 0
        self._peak_import_kw = self._peak_export_kw = self._ramp_kw_per_h = 0.0
        self._carbon_kg_h_per_kwh = 0.0  # the integral of the grid's intensity
        self._peak_time: str | None = None
        self._last_kw = np.empty(0)
        self.district_plant = district_plant  # with one, all steps are kept for the district modes
        self._kept: list[pd.DataFrame] = []

    def find_devices(self) -> None:
        """Also when one has joined the run."""
        model = self._model
        self._devices: dict[str, list[AgentTable]] = {}  # by kind
        for table in model.tables_of(Device):
            self._devices.setdefault(table.agent_class.kind, []).append(table)
        self._energy_kwh = {name: self._energy_kwh.get(name, 0.0) for name in self._devices if name != "meter"}
        zones = (table.per_site(np.ones(len(table))) for table in model.tables_of(Role.COMFORT_ZONE))
        self._zones = sum(zones, np.zeros(len(model.sites.names)))  # on each site
        vars(self).pop("_sizes", None)

    def add_steps(self, timeseries: pd.DataFrame, hours: np.ndarray, end_us: int) -> None:
        net_kw = timeseries["net_kw"].to_numpy()
        if not len(net_kw):
            return
        self.steps, self._end_us = self.steps + len(net_kw), end_us
        self._kept += [timeseries] if self.district_plant else []
        if net_kw.max() > self._peak_import_kw:
            self._peak_import_kw = float(net_kw.max())
            self._peak_time = timeseries["time"].iloc[net_kw.argmax()].isoformat()
        self._peak_export_kw = max(self._peak_export_kw, float(-net_kw.min()))
        changes_kw = np.abs(np.diff(np.concatenate([self._last_kw, net_kw])))
        self._ramp_kw_per_h = max(self._ramp_kw_per_h, float(changes_kw.max(initial=0) * 3.6e9 / self._model.step_us))
        self._last_kw = net_kw[-1:]

        def integral(before: float, column: str) -> float:
            # Added one by one, so that the total does not depend on when the steps were flushed.
            return float(np.cumsum(np.append(before, timeseries[column].to_numpy() * hours))[-1])

        self._energy_kwh = {name: integral(kwh, f"{name}_kw") for name, kwh in self._energy_kwh.items()}
        self._carbon_kg_h_per_kwh = integral(self._carbon_kg_h_per_kwh, "carbon_kg_per_kwh")

    def tables(self) -> tuple[dict[str, Any], pd.DataFrame]:
        summary: dict[str, Any] = {}
        columns: dict[str, np.ndarray] = {}
        for table in self._model.tables.values():
            figures, by_site = table.results()
            summary |= figures | {"carriers": summary.get("carriers", {}) | figures.get("carriers", {})}
            columns |= by_site
        for name in _OF_OCCUPANTS:
            summary.setdefault(name, 0.0)
            columns.setdefault(name, np.zeros(len(self.groups)))
        self._settle(summary, columns)
        sites = self._sites(columns)
        summary = self._summary(sites, summary)
        if area_m2 := float(site_ratings(self._model, Role.THERMOSTAT, "floor_area_m2").sum()):
            summary["floor_area_m2"] = area_m2
        if self._kept and self._end_us >= self._model.step_us:
            from wattville.analysis.district_modes import meters_in, mode_table

            summary["district_modes"] = mode_table(meters_in(pd.concat(self._kept), summary, None), self.district_plant)
        return summary, sites

    def _settle(self, summary: dict[str, Any], columns: dict[str, np.ndarray]) -> None:
        """Add the change in stored energy, and the cost and carbon with that put right."""
        parts = self._model.exchange.collect(own_stores)
        owed = side_by_side([own for _, own in parts])
        changes_kwh = {
            str(role): np.concatenate([changes.get(role, np.zeros(len(own["money"]))) for changes, own in parts])
            for role in STORES
            if self._model.tables_of(role)
        }
        kg_per_kwh = self._carbon_kg_h_per_kwh * HOUR / (self._end_us or 1)
        gas_kg_per_kwh = self._model.tables["grid"].agents[0].carbon.gas_kg_per_kwh
        owed_kg = owed["import_kwh"] * kg_per_kwh + owed["gas_kwh"] * gas_kg_per_kwh
        for name, more in {"cost": owed["money"], "carbon_kg": owed_kg}.items():
            summary[f"settled_{name}"] = summary[name] + float(more.sum())
            columns[f"settled_{name}"] = columns[name] + more
        summary["stored_change_kwh"] = {role: float(kwh.sum()) for role, kwh in changes_kwh.items()}
        columns |= {f"{role}_change_kwh": kwh for role, kwh in changes_kwh.items()}

    def _per_site(self, kind: str, attribute: str) -> np.ndarray:
        return reduce(np.add, (table.per_site(attribute) for table in self._devices[kind]))

    def _sites(self, from_kinds: dict[str, np.ndarray]) -> pd.DataFrame:
        columns = {name: self._per_site("meter", name) for name in ("import_kwh", "export_kwh")}
        columns |= from_kinds
        columns["gas_kwh"] = self._per_site("meter", "gas_kwh")
        columns |= {f"{name}_kwh": self._per_site(name, "energy_kwh") for name in self._energy_kwh}
        columns |= self.unmet_needs()
        facts = self._facts.iloc[:, 2:].assign(**self._sizes).rename(columns=self._short_names({*columns}))
        return pd.concat([self._facts.iloc[:, :2], pd.DataFrame(columns), facts], axis=1)

    def unmet_needs(self) -> dict[str, np.ndarray]:
        """What each site has gone without so far."""
        return {
            "discomfort_kh": site_totals(self._model, Role.COMFORT_ZONE, "discomfort_kh") / self._zones.clip(1),
            "unmet_hot_water_kwh": site_totals(self._model, Role.HOT_WATER, "unmet_kwh"),
            "missing_ev_kwh": site_totals(self._model, Role.VEHICLE_CHARGING, "missing_kwh"),
        }

    def _short_names(self, taken: set[str]) -> dict[str, str]:
        """A tag or a controller goes by its own name, unless another column has that."""
        taken |= {*self._facts, *self._sizes}
        short = {}
        for column in (each for each in self._facts if each.startswith(("tags.", "has."))):
            if (name := column.partition(".")[2]) not in taken:
                short[column] = name
                taken.add(name)
            elif column.startswith("tags.") or name not in self._model.tables:  # a kind may name its own result so
                self._renamed[name] = f"the table of sites has a column {name} already, so yours is {column}"
        return short

    @cached_property
    def _sizes(self) -> dict[str, np.ndarray]:
        """Those on the nameplates that a scenario may leave to be worked out, such as a heat pump's."""
        columns: dict[str, np.ndarray] = {}
        for table in self._model.tables_of(Device):
            if keys := [key for key in _SIZES if key in table.agent_class.kind_traits.nameplate]:
                rows_of: dict[str, list[int]] = {}
                for row, agent in enumerate(table.agents):
                    rows_of.setdefault(agent.name, []).append(row)
                for (name, rows), key in product(rows_of.items(), keys):
                    if (column := f"{name}.{key}") not in columns:
                        columns[column] = self._drawn(column)
                    columns[column][table.sites[rows]] = table.ratings[key][rows]
        return columns

    def _drawn(self, column: str) -> np.ndarray:
        return np.array(self._facts[column], float) if column in self._facts else np.full(len(self.groups), np.nan)

    def _summary(self, sites: pd.DataFrame, from_kinds: dict[str, Any]) -> dict[str, Any]:
        model = self._model
        total = {name: float(sites[name].sum()) for name in ("import_kwh", "export_kwh", *_UNMET_NEEDS)}
        generation, consumption = self._generation_and_consumption_kwh()
        carriers, balance_error_kwh, balance_notes = self._accounts()
        for carrier, figures in from_kinds.pop("carriers", {}).items():
            bought = {"import_kwh": 0.0} if carrier == "gas" else {}
            carriers.setdefault(carrier, {"energy_kwh": {}} | bought).update(figures)
        notes = model.notes + model.no_effect.notes + range_notes(model) + balance_notes + [*self._renamed.values()]
        notes += self._unbooked_notes()
        return {
            "format": FORMAT,
            **self._about,
            "partial": self._end_us != model.end_us,
            "start": model.calendar.local(0).isoformat(),
            "end": model.calendar.local(self._end_us).isoformat(),
            "step": format_duration(model.step_us),
            "timezone": str(model.calendar.zone),
            "weather": model.weather.name,
            "seed": model.seed,
            "sites": len(sites),
            "steps": self.steps,
            "events": model.actions + model.dispatcher.received - model.action_commands,
            "refused_commands": model.dispatcher.refused,
            **({"links": dict(model.network.counts)} if model.network else {}),
            **total,
            **from_kinds,
            "peak_import_kw": self._peak_import_kw,
            "peak_time": self._peak_time,
            "peak_export_kw": self._peak_export_kw,
            "max_ramp_kw_per_h": self._ramp_kw_per_h,
            "generation_kwh": generation,
            "consumption_kwh": consumption,
            "self_consumption": _share_left(total["export_kwh"], generation),
            "self_sufficiency": _share_left(total["import_kwh"], consumption),
            "balance_error_kwh": balance_error_kwh,
            "energy_kwh": dict(self._energy_kwh),
            "devices": {name: _count(self._devices[name]) for name in self._energy_kwh},
            "kinds": {name: describe(self._devices[name][0].agent_class) for name in self._energy_kwh},
            "comfort_sites": int(np.count_nonzero(self._zones)),
            "carriers": carriers,
            "notes": list(dict.fromkeys(notes)),
        }

    def _unbooked_notes(self) -> list[str]:
        return [
            f"{abs(agent.late_kwh):.3g} kWh that the counter of {agent.address} gave late are not in these results"
            for table in self._model.tables.values()
            for agent in table.real.values()
            if abs(agent.late_kwh) >= _LEAST_NOTED_KWH
        ]

    def _generation_and_consumption_kwh(self) -> tuple[float, float]:
        """Each device but storage counts on one side, by its net energy."""
        flowing = [
            each for each in self._model.tables_of(Device) if getattr(each.agent_class, "stage", 0) < Stage.STORAGE
        ]
        energies_kwh = np.concatenate([np.empty(0), *(table["energy_kwh"] for table in flowing)])
        return abs(float(energies_kwh.clip(max=0).sum())), float(energies_kwh.clip(min=0).sum())

    def _accounts(self) -> tuple[dict[str, Any], float, list[str]]:
        """Totals of the other carriers, and the worst gap between a site's meter and its devices' own accounts."""
        ports = self._model.sites.ports
        # Between ticks, some of what the devices have booked has not reached the meter yet.
        gaps = {"electricity": -ports["unstored_kwh"], "gas": -ports["gas_kwh"]}
        throughput = np.zeros(len(ports))
        if flows := self._model.tables.get("flows"):
            by_links, throughput = flows.agents[0].accounts()
            gaps |= {carrier: gaps.get(carrier, 0.0) + gap for carrier, gap in by_links.items()}
        carriers: dict[str, Any] = {}
        for name, (table, *_) in self._devices.items():
            for sensor in table.agent_class.sensors.values():
                if isinstance(sensor, Sensor) and sensor.carrier:
                    account = sensor.sign * self._per_site(name, sensor.attribute)
                    gaps[sensor.carrier] = gaps.get(sensor.carrier, 0.0) + account
                    throughput += np.abs(account)
                    if sensor.carrier != "electricity" and account.any():
                        totals = carriers.setdefault(sensor.carrier, {"energy_kwh": {}})
                        if name == "meter":
                            totals["import_kwh"] = float(-account.sum())
                        else:
                            totals["energy_kwh"][name] = float(account.sum())
        notes = [
            f"{carrier} does not balance at {self._model.sites.names[int(np.abs(gap).argmax())]}: "
            f"the devices' own accounts differ by {np.abs(gap).max():.3g} kWh from what passed through the ports. "
            "Check each sensor's carrier and sign in your own kinds"
            for carrier, gap in gaps.items()
            if (np.abs(gap) > _BALANCE_TOLERANCE * (1 + throughput)).any()
        ]
        return carriers, max(float(np.nan_to_num(np.abs(gap)).max()) for gap in gaps.values()), notes


def _count(tables: list[AgentTable]) -> int:
    """One that has left and joined again counts once."""
    return len(tables[0]) if len(tables) == 1 else len({agent.address for table in tables for agent in table.agents})


def _share_left(part: float, whole: float) -> float | None:
    return min(1.0, max(0.0, 1 - part / whole)) if whole > 0 else None
