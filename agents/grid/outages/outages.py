"""Cuts sites off and restores them."""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.community import Community
from wattville.agents.core.declarations import Sensor, Setting
from wattville.agents.core.exchange import side_by_side
from wattville.agents.core.faults import blaming
from wattville.agents.core.limits.wiring import limit_tables
from wattville.agents.core.lookup import SiteNames, site_ratings, site_totals
from wattville.agents.core.roles import Role
from wattville.agents.core.sites import METER, PREPARE, Driver
from wattville.agents.grid.meter import DARK, ISLAND
from wattville.base.errors import invalid, shown, suggest
from wattville.base.values import Instant, Interval, Name, Section, Span, one_or_more, whole_number
from wattville.environment.clock import Phase

_NOTES = {
    "overloaded": "some islands tripped because their load was above the power of their battery or its inverter; "
    "see the meter's `essential`",
    "heedless": "a device heated or cooled without supply, and so for free; multiply its output by ports.supply_on",
}
_Names: Any = one_or_more(Name)
_Stages: Any = whole_number(1, 10_000)


class Outage(Section):
    """A time for which the grid gives some sites nothing."""

    at: Instant = Field(description="A local time, or from the start")
    lasts: Span = Field(alias="for", description="Until the first sites are restored")
    sites: _Names | None = Field(None, description="Sites and groups; by default all")
    behind: Name | None = Field(None, description="A bus of the feeder: only the sites that depend on it")
    stages: _Stages = Field(1, description="The sites are restored in this many blocks, in their order")
    stage_gap: Interval | None = Field(None, description="Between one block and the next")

    @model_validator(mode="after")
    def _is_timed(self) -> Self:
        if not self.lasts.nominal_us:
            raise invalid("the outage has no length", "Write, for example, for: 2h")
        if self.stages > 1 and self.stage_gap is None:
            raise invalid("stages need a time between them", "Add, for example, stage_gap: 30min")
        if self.stage_gap and "stages" not in self.model_fields_set:
            raise invalid("stage_gap has no effect without stages", "Add, for example, stages: 4")
        return self


Changes = dict[int, list[tuple[np.ndarray, int]]]
"""By instant: site numbers, with 1 for an outage that starts and -1 for one that ends."""


class Outages(Agent):
    """Carries out the scenario's `outages`. It speaks on `community/outages`, with the events `cut` and `restored`."""

    kind = "outages"
    _series: ClassVar = {name: name for name in ("sites_cut", "sites_dark", "unserved_kwh")}

    sites_cut = Sensor("", "Sites that the grid does not supply", 0, whole=True)
    sites_dark = Sensor("", "Those of them that are not running as islands", 0, whole=True)
    unserved_kwh = Sensor("kWh", "What outages kept the sites from using", total=True)
    planned = Setting(list[Outage], ())

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        table.agents[0]._plan()

    def _plan(self) -> None:
        from wattville.agents.grid.outages.circuits import IslandCircuits

        model = self.model
        self._meters = model.tables["meter"]
        self._switched, self._under_way = False, 0  # the outages of all sites, counted
        if model.exchange.runs_sites:
            self._wiring = IslandCircuits(model)
        self.changes = model.exchange.broadcast(self._changes)
        for time_us, due in self.changes.items():
            model.env.call_at(time_us, Phase.CONDITIONS, partial(self._switch, due))
        model.on_settle.append(self._settle)

    def _changes(self) -> Changes:
        model, names = self.model, SiteNames(self.model)
        self._check_essentials()
        changes: Changes = {}
        for index, outage in enumerate(self.planned):
            with blaming(f"outages.{index}"):
                start_us, sites = model.calendar.instant(outage.at), self._sites_of(outage, names)
                if start_us < 0:
                    start = f"{model.calendar.local(0):%Y-%m-%d %H:%M}"
                    raise invalid(f"{outage.at} is before the start, {start}", "Move one of them")
            if model.end_us is not None and start_us >= model.end_us:
                model.notes.append(f"the outage at {outage.at} comes after the end of the run")
                continue
            changes.setdefault(start_us, []).append((sites, 1))
            end_us = model.calendar.after(start_us, outage.lasts)
            for stage, block in enumerate(np.array_split(sites, min(outage.stages, len(sites)))):
                changes.setdefault(end_us + stage * (outage.stage_gap or 0), []).append((block, -1))
        return changes

    def _sites_of(self, outage: Outage, names: SiteNames) -> np.ndarray:
        sites = np.unique(
            [site for name in outage.sites for site in names[name]] if outage.sites else self._meters.sites
        )
        if outage.behind is not None:
            if "feeder" not in self.model.tables:
                raise invalid("'behind' names a bus, but there is no feeder", "Add 'feeder: {}', or name the sites")
            sites = np.intersect1d(sites, self.model.tables["feeder"].agents[0].sites_behind(outage.behind))
            if not len(sites):
                raise invalid(f"none of the sites depends on bus {outage.behind}", "Choose a bus nearer the source")
        return sites.astype(np.int64)

    def _check_essentials(self) -> None:
        model = self.model
        for meter, rows in self._meters.by_settings():
            if meter.essential:
                group = model.site_groups[rows[0]]
                addresses = model.directory if group == meter.site else model.dispatcher.groups
                known = [each.partition("/")[2] for each in addresses if each.startswith(f"{group}/")]
                with blaming(f"sites.{group}.devices.meter.essential"):
                    for name in (name for name in meter.essential if name not in known):
                        raise invalid(f"there is no device {shown(name)}", suggest(name, known, always_list=True))

    def _switch(self, changes: list[tuple[np.ndarray, int]]) -> None:
        switched = self.model.exchange.gather(partial(self._switch_sites, changes)).sum(axis=0).tolist()
        self._switched = True
        self._under_way += sum(change * len(sites) for sites, change in changes)
        self._count()
        for event, count in zip(("cut", "restored"), switched, strict=True):
            if count:
                self.announce(event, sites=count)

    def _switch_sites(self, changes: list[tuple[np.ndarray, int]]) -> np.ndarray:
        """Gives a row with the numbers cut and restored. Outages that overlap or touch are one to a site."""
        model, meters, states = self.model, self._meters, self._wiring.sites
        counts = meters["outages"].copy()
        for sites, change in changes:
            counts[model.exchange.own(sites)] += change
        cut = np.flatnonzero((counts > 0) & (meters["outages"] == 0))
        restored = np.flatnonzero((counts == 0) & (meters["outages"] > 0))
        model.sites.advance(np.concatenate([cut, restored]), METER)
        meters["outages"] = counts
        model.sites.detour = self._driver if counts.any() else None

        for name, value in {"fresh": True, "lit": False, "empty": False, "failed": False, "retry_us": 0}.items():
            states[name][cut] = value
        states["earlier_kwh"][cut], states["short_kwh"][cut] = meters["unserved_kwh"][cut], 0.0
        meters["supply"][cut] = np.where(
            self._can_island(site_totals(model, Role.STORAGE, "stored_kwh"))[cut] & (meters["connected"][cut] > 0),
            ISLAND,
            DARK,
        )
        meters["voltage_pu"] = np.where(counts, 0.0, meters["feeder_pu"])
        meters.commanded(restored)
        return np.array([[len(cut), len(restored)]])

    def _driver(self) -> Driver:
        from wattville.agents.grid.outages.island import advance_sites

        wiring = self._wiring
        return advance_sites, (wiring.lines, wiring.sites, wiring.meters, limit_tables(self.model))

    def _can_island(self, battery_kwh: np.ndarray) -> np.ndarray:
        return (self._meters["backup"] > 0) & (battery_kwh > 0)

    def _settle(self) -> None:
        if self._under_way or self._switched:
            self._switched = False
            self._count()

    def _count(self) -> None:
        gather, meters = self.model.exchange.gather, self._meters
        dark = gather(lambda: meters["supply"][meters["outages"] > 0] == DARK)  # for each site that is cut
        self.sites_cut, self.sites_dark = float(len(dark)), float(dark.sum())
        self.unserved_kwh = gather(lambda: meters["unserved_kwh"]).sum()

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        agent = table.agents[0]
        columns = side_by_side(table.model.exchange.collect(own_outages))
        for column, note in _NOTES.items():
            if columns.pop(column).any() and note not in table.model.notes:
                table.model.notes.append(note)
        columns["unserved_kwh"] = agent._meters["unserved_kwh"].copy()
        cut = columns["outage_h"] > 0
        islands = cut & agent._can_island(site_ratings(table.model, Role.STORAGE, "capacity_kwh"))
        summary = {
            "sites": int(cut.sum()),
            "unserved_kwh": float(columns["unserved_kwh"].sum()),
            "dark_h": float(columns["dark_h"][cut].mean()) if cut.any() else 0.0,
            "islands": int(islands.sum()),
            "survived_h": float(columns["survived_h"][islands].mean()) if islands.any() else None,
        }
        return {"outages": summary}, columns


def own_outages(model: Community) -> dict[str, np.ndarray]:
    """How each site that runs here has fared."""
    wiring = model.tables["outages"].agents[0]._wiring
    columns = {name: wiring.sites[name] for name in ("outage_h", "dark_h", "survived_h", "overloaded")}
    heedless = wiring.lines["heedless"] & wiring.lines["heats"]
    return columns | {"heedless": np.logical_or.reduceat(heedless, model.sites.index[:, PREPARE])}
