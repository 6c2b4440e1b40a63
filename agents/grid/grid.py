"""The grid: it publishes prices, carbon and the community's load, and bills the sites."""

import math
from bisect import bisect_right
from datetime import date
from functools import partial
from itertools import product
from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.community import Community
from wattville.agents.core.declarations import Actuator, Sensor, Setting
from wattville.agents.core.exchange import side_by_side
from wattville.agents.core.totals import Term, Totals
from wattville.agents.grid.billing import Accounts
from wattville.agents.grid.ledger import BillItem, Ledger
from wattville.agents.grid.sharing import Pool, pool_members
from wattville.base.times import HOUR
from wattville.environment.clock import Phase
from wattville.environment.tariff import Sharing, Tariff, rate_of
from wattville.environment.tariff.carbon import Carbon, carbon_timeline
from wattville.environment.tariff.rate import CriticalPeak, Derived, Rate
from wattville.environment.timelines import Timeline
from wattville.messaging.topics import COMMUNITY

_ACCOUNTS = ("cost", "carbon_kg", "gas_cost")


class Grid(Agent, icon="cell_tower"):
    """Takes or gives any power. It speaks on `community/grid`, from the start of the run."""

    kind = "grid"
    _is_given = True
    _series: ClassVar = {name: name for name in ("import_price", "export_price", "carbon_kg_per_kwh")}

    power_kw = Sensor("kW", "The community's net load now")
    mean_power_kw = Sensor("kW", "The same over the last step")
    energy_kwh = Sensor("kWh", "Net energy since the start")
    import_price = Sensor("per kWh", "From now on, in the first tier of the scenario's tariff")
    export_price = Sensor("per kWh", "From now on")
    carbon_kg_per_kwh = Sensor("kg/kWh", "Of imports, from now on")
    commanded_import = Actuator(None, "per kWh", "Replaces that of the scenario's tariff", name="import_price")
    commanded_export = Actuator(None, "per kWh", "Replaces that of the scenario's tariff", name="export_price")
    surcharge = Actuator(0.0, "per kWh", "Added to the import price of the scenario's tariff, in every tier")
    tariff = Setting(Tariff, Tariff())
    carbon = Setting(Carbon, Carbon())
    sharing = Setting(Sharing | None, None)
    groups = Setting(dict, {}, "For each entry under `sites`, its number of sites and its own tariff or None")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        table.agents[0]._read_terms()

    def _read_terms(self) -> None:
        model = self.model
        when = model.calendar, model.end_us, model.notes, model.feeds.by_topic if model.feeds else None
        numbers = {_identity(self.tariff): 0}
        self.rates = [rate_of(self.tariff, *when)]
        self._users = [[COMMUNITY]]
        # Each site's place in `rates`, with the community's own last, so that site -1 finds it.
        self._rate_numbers = np.zeros(len(model.sites.names) + 1, dtype=np.int64)
        self._on_own_tariff = np.zeros(len(model.sites.names), dtype=bool)
        members, first = {}, 0
        for group, (count, tariff) in self.groups.items():
            sites = members[group] = np.arange(first, first + count)
            first += count
            if tariff is not None:
                if (number := numbers.setdefault(_identity(tariff), len(numbers))) == len(self.rates):
                    self.rates.append(rate_of(tariff, *when))
                    self._users.append([])
                self._users[number].append(group)
                self._rate_numbers[sites], self._on_own_tariff[sites] = number, True
        self._notices_us = sorted(peak.notice_us for rate in self.rates for peak in rate.critical_peaks)
        self._published: dict[tuple[int, int], list[Timeline[float]]] = {}
        self.carbon_intensity = carbon_timeline(self.carbon, *when)
        self.event_days: dict[date, np.ndarray] = {}
        """Whether each site was called in a demand-response event. Baselines skip those days."""
        self.called_until_us = np.full(len(self.model.sites.names), -np.inf)  # the end of each site's latest event
        self._event_lines: dict[tuple[str, str], BillItem] = {}
        self.pool = None
        if self.sharing:
            pooled = model.exchange.broadcast(partial(pool_members, model, self.sharing, members))
            self.pool = Pool(model, self.sharing, *pooled, self.tariff.holidays)

    @classmethod
    def _warming_up(cls, table: AgentTable) -> None:
        table.agents[0]._follow_terms()

    def _follow_terms(self) -> None:
        model = self.model
        self._meters = model.tables["meter"]
        self._meter_totals = Totals([Term(self._meters, "power_kw"), Term(self._meters, "energy_kwh")])
        self._accounts: list[tuple[Accounts, bool]] = []
        self._first_tiers = [Derived(lambda *prices: prices, *rate.published()) for rate in self.rates]
        model.follow(self._first_tiers[0], self._show_prices)
        model.follow(self.carbon_intensity, self._show_carbon)
        model.warm_up.on_step.append(self._settle_in_warm_up)

    def _settle_in_warm_up(self) -> None:
        if self.model.warm_up.is_linked:
            self._settle()
        self._show_unbilled_prices()

    def _show_unbilled_prices(self) -> None:
        """In the warm-up, which fills no tier."""
        if self.model.exchange.runs_sites:
            prices = np.array([each.at(self.model.env.now) for each in self._first_tiers])[self._rate_numbers[:-1]]
            commanded = np.array([self.commanded_import, self.commanded_export])
            np.copyto(prices, commanded, where=~self._on_own_tariff[:, None] & ~np.isnan(commanded))
            prices[~self._on_own_tariff, 0] += self.surcharge
            self._meters["import_price"], self._meters["export_price"] = prices.T

    def start(self) -> None:
        model, self.energy_kwh = self.model, 0.0
        self._billed_together: list[np.ndarray] = []
        for cadence in model.cadences.values():
            keys = 2 * self._rate_numbers[cadence.sites] + self._on_own_tariff[cadence.sites]
            order = np.argsort(keys, kind="stable")
            distinct, firsts = np.unique(keys[order], return_index=True)
            for key, sites in zip(distinct.tolist(), np.split(cadence.sites[order], firsts)[1:], strict=True):
                self._billed_together.append(sites)
                if model.exchange.runs_sites:
                    accounts = Accounts(model, self.rates[key // 2], cadence, sites, self.carbon_intensity, self.pool)
                    self._accounts.append((accounts, bool(key % 2)))
        if self.surcharge or not np.isnan([self.commanded_import, self.commanded_export]).all():
            self._commanded(self.agent_table, np.arange(1))
        for each, users in zip(self.rates, self._users, strict=True):
            for peak, user in product(each.critical_peaks, users):
                self._announce_peak(peak, user)
        model.on_settle.append(self._settle)
        # Controllers need the first step's price before any step has ended.
        model.env.call_at(0, Phase.SENSORS, self._publish_first_state)

    def _publish_first_state(self) -> None:
        self.model.bus.publish(f"{self.address}/state", self.model.exchange.state_of(self), self.address)

    def rate_at(self, site: int) -> Rate:
        """A site's contract."""
        return self.rates[self._rate_numbers[site]]

    def takes_commanded_prices(self, site: int) -> bool:
        return site < 0 or not self._on_own_tariff[site]

    def price_timelines(self, site: int) -> list[Timeline[float]]:
        """A site's import and export prices, with the critical peaks announced so far. `as_known` hides the rest.

        What `as_known` gives never changes, so what is worked out from it may be kept. News brings new ones.
        """
        number, now = self._rate_numbers[site], self.model.env.now
        key = number, bisect_right(self._notices_us, now)
        if key not in self._published:
            self._published[key] = self.rates[number].published(now)
        return self._published[key]

    def statements(self) -> list[tuple[np.ndarray, Ledger]]:
        """The numbers of the sites that run here, with their ledger, closed after the last step."""
        return [(accounts.sites, accounts.statement()) for accounts, _ in self._accounts]

    def add_to_bills(self, month: str, item: str, sites: np.ndarray, kwh: Any, price: float) -> None:
        """An event's payment. It stays with the community, since it may depend on every site."""
        zero = np.zeros(len(self.model.sites.names))
        line = self._event_lines.setdefault((month, item), BillItem(month, item, "kWh", zero, zero.copy()))
        line.quantity[sites] += kwh
        line.amount[sites] += kwh * price

    def event_cost(self) -> Any:
        """Each site's penalties less its payments."""
        return sum(line.amount for line in self._event_lines.values())

    def bill_lines(self) -> list[tuple[np.ndarray, BillItem]]:
        """Each line of every site's bills, with its site numbers."""
        lines, first = [], 0
        for count, own in self.model.exchange.collect(own_bill_lines):
            lines += [(sites + first, line) for sites, line in own]
            first += count
        return lines + [(self.model.sites.all, line) for line in self._event_lines.values()]

    def imported_carbon_kg(self) -> float:
        """Of all the sites' electricity."""
        carbon_kg = self._site_bills()["carbon_kg"]
        return sum(carbon_kg[sites].sum() for sites in self._billed_together)

    def _site_bills(self) -> dict[str, np.ndarray]:
        return side_by_side(self.model.exchange.collect(own_bills))

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        grid = table.agents[0]
        grid._show_prices(grid._first_tiers[0].at(table.model.env.now))
        note = "the grid's commanded prices reach nobody, since every site has a tariff of its own"
        table.model.no_effect.claim(note, bool(grid._on_own_tariff.all()))
        if table.model.warm_up.is_on:
            grid._show_unbilled_prices()
        for accounts, on_own_tariff in grid._accounts:
            if not on_own_tariff:
                accounts.command(grid.commanded_import, grid.commanded_export, grid.surcharge)

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        grid = table.agents[0]
        bills = grid._site_bills()
        columns = {name: bills.pop(name) for name in _ACCOUNTS}
        if grid._event_lines:
            columns |= {"cost": columns["cost"] + grid.event_cost(), "event_income": 0.0 - grid.event_cost()}
        summary: dict[str, Any] = {name: float(each.sum()) for name, each in columns.items() if name != "gas_cost"}
        gas = {"cost": columns.pop("gas_cost"), "carbon_kg": grid._meters["gas_kwh"] * grid.carbon.gas_kg_per_kwh}
        if not any(rate.gas for rate in grid.rates):
            del gas["cost"]
        if "cost" in gas or grid._meters["gas_kwh"].any():
            summary["carriers"] = {"gas": {name: float(column.sum()) for name, column in gas.items()}}
            columns |= {f"gas_{name}": column for name, column in gas.items()}
        if grid.pool:
            summary["shared_kwh"] = float(bills["shared_import_kwh"].sum())
        return summary, columns | bills

    def _show_prices(self, prices: tuple[float, float]) -> None:
        self.import_price = prices[0] if math.isnan(self.commanded_import) else self.commanded_import
        self.import_price += self.surcharge
        self.export_price = prices[1] if math.isnan(self.commanded_export) else self.commanded_export

    def _show_carbon(self, kg_per_kwh: float) -> None:
        self.carbon_kg_per_kwh = kg_per_kwh

    def _announce_peak(self, peak: CriticalPeak, tariff: str) -> None:
        """Each message follows the change of prices, and comes before the sensors and controllers of its instant."""
        local = self.model.calendar.local
        times = {"start": local(peak.start_us).isoformat(), "end": local(peak.end_us).isoformat()}
        events = {"critical_peak_start": peak.start_us, "critical_peak_end": peak.end_us}
        if max(0, peak.notice_us) < peak.start_us:
            events["critical_peak_notice"] = peak.notice_us
        for event, time_us in events.items():
            announce = partial(self.announce, event, tariff=tariff, price=peak.price, **times)
            self.model.env.call_at(max(0, time_us), Phase.SENSORS, announce)

    def _settle(self) -> None:
        power_kw, energy_kwh = self.model.exchange.sum(self._meter_totals).tolist()
        mean_kw = (energy_kwh - self.energy_kwh) * HOUR / (self.model.env.now - self.model.last_tick_us)
        cells, at = self.row_cells, self.row_start  # an assignment would look up who makes it, at every step
        cells[at + Grid.power_kw.offset], cells[at + Grid.energy_kwh.offset] = power_kw, energy_kwh
        cells[at + Grid.mean_power_kw.offset] = mean_kw


def own_bills(model: Community) -> dict[str, np.ndarray]:
    """The totals of each site that runs here."""
    grid = model.tables["grid"].agents[0]
    columns = {name: np.zeros(len(grid._meters)) for name in _ACCOUNTS}
    for sites, ledger in grid.statements():
        for name, column in columns.items():
            column[sites] = getattr(ledger, name)
    if pool := grid.pool:
        columns |= {"shared_import_kwh": pool.bought_kwh, "shared_export_kwh": pool.sold_kwh}
    return columns


def own_bill_lines(model: Community) -> tuple[int, list[tuple[np.ndarray, BillItem]]]:
    """How many sites run here, and the lines of their bills."""
    statements = model.tables["grid"].agents[0].statements()
    return len(model.sites.names), [(sites, line) for sites, ledger in statements for line in ledger.lines]


def _identity(tariff: Tariff) -> tuple[str, frozenset[str]]:
    """Beside a URDB file, a default that is written out replaces the file's value."""
    return repr(tariff), frozenset(tariff.model_fields_set if tariff.file else ())
