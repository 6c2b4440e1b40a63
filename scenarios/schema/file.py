"""The scenario file, format 1."""

from datetime import datetime
from functools import cached_property, partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from wattville.agents.grid.energy_use import PrimaryFactors
from wattville.agents.grid.flows.routes import Flow
from wattville.agents.grid.outages.outages import Outage
from wattville.analysis.district_modes import DistrictPlant
from wattville.base.errors import invalid, shown
from wattville.base.times import HOUR, MINUTE, Duration
from wattville.base.values import (
    File,
    Flag,
    Instant,
    Interval,
    Moment,
    Section,
    Share,
    Span,
    Text,
    Zone,
    one_or_more,
    parse_interval,
    parse_number,
)
from wattville.environment.feeder.settings import FeederSettings
from wattville.environment.tariff import Sharing, SiteTariff, Tariff
from wattville.environment.tariff.carbon import Carbon, CarbonKey
from wattville.environment.weather.outdoors import Outdoors
from wattville.environment.weather.places import WeatherPlace
from wattville.environment.weather.sources import BUNDLED, WeatherFile, parse_weather
from wattville.scenarios.schema.agent_specs import AgentSpec, parse_agents
from wattville.scenarios.schema.links import Filter, LinkSection
from wattville.scenarios.schema.members import Member, Members, Roster, SiteTable, Tag, is_numbered_member
from wattville.scenarios.schema.own_kinds import Kinds
from wattville.scenarios.schema.region import Region
from wattville.scenarios.schema.watches import Expectation, Watches


class Replay(Section):
    """The recording of a live run."""

    file: File = Field(description="The inputs.jsonl in its results")
    commands: Flag = Field(True, description="False leaves out the commands from outside, and keeps the readings")


FORMAT = 1
MOST_SITES = 1_000_000
STUDIES = ("sweep", "optimise", "calibrate", "analyse")


def _parse_format(value: Any) -> int:
    if value != FORMAT or value is True:
        raise invalid(
            f"this Wattville reads format {FORMAT}, not {shown(value)}",
            "Upgrade Wattville, or write format: 1",
        )
    return FORMAT


def _parse_step(value: Any) -> int:
    step_us = parse_interval(value)
    if step_us > HOUR:
        raise invalid(f"{shown(value)} is too long for a step", "Use 1ms to 1h")
    return step_us


def _parse_seed(value: Any) -> int:
    return value if type(value) is int and 0 <= value < 2**64 else int(parse_number(value, 0, 2**53, whole=True))


def _parse_even(value: Any) -> int:
    count = int(parse_number(value, 0, 100, whole=True))
    if count % 2:
        raise invalid(f"{count} is odd, and a home has as many neighbours on each side", f"Use {count + 1}")
    return count


_TEXT = WithJsonSchema({"type": "string"})
_WHOLE = WithJsonSchema({"type": "integer", "minimum": 0})
_Rows = BeforeValidator(lambda value: [] if value == {} else value)  # a key left blank
Count = Annotated[int, PlainValidator(lambda value: int(parse_number(value, 1, MOST_SITES, whole=True))), _WHOLE]
Filters: Any = one_or_more(Filter, or_none=True)
_Included: Any = one_or_more(Text, or_none=True)
_Weather = Annotated[Any, PlainValidator(parse_weather, json_schema_input_type=str | WeatherFile | WeatherPlace)]
Devices = Annotated[
    dict[str, AgentSpec],
    PlainValidator(partial(parse_agents, controllers=False)),
    WithJsonSchema({"title": "devices"}),
]
Controllers = Annotated[
    dict[str, AgentSpec],
    PlainValidator(partial(parse_agents, controllers=True)),
    WithJsonSchema({"title": "controllers"}),
]
CommunityControllers = Annotated[
    dict[str, AgentSpec],
    PlainValidator(partial(parse_agents, controllers=True, place="community")),
    WithJsonSchema({"title": "controllers"}),
]


class Site(Section):
    """One site, or with `count` or `table` a group of them."""

    count: Count | None = Field(None, description="Makes the sites NAME-1 … NAME-count")
    table: Text | SiteTable | None = Field(None, description="A file with a row for each site, in place of count")
    step: Interval | None = Field(
        None,
        description="When its meter nets and its sensors speak: a divisor or multiple of the scenario's step",
    )
    tariff: SiteTariff | None = Field(None, description="Its own, in place of the scenario's")
    devices: Devices = Field({}, description="By name; every site also gets a meter")
    controllers: Controllers = Field({}, description="By name; each site gets its own")
    members: Members = Field(Roster(), description="By name: what single members have in place of the group's values")
    tags: dict[str, Tag] = Field({}, description="Columns of the results' table of sites")

    def names(self, group: str, places: range | None = None) -> list[str]:
        """Of its sites, or of those at these places in it. `group` is its own name."""
        places = range(self.count or 1) if places is None else places
        if self.members.named:
            return list(self.members.members)[places.start : places.stop]
        return [f"{group}-{place + 1}" if self.count else group for place in places]

    @cached_property
    def differing(self) -> dict[str, "Site"]:
        """The members with values of their own, each as a single site with all that it might draw."""
        return {name: self._alone(member) for name, member in self.members.members.items() if member.specs}

    def _alone(self, member: Member) -> "Site":
        parts: dict[str, Any] = {
            part: {
                name: member.specs.get(name, spec)
                for name, spec in specs.items()
                if member.shares.get(name, spec.share)
            }
            for part, specs in (("devices", self.devices), ("controllers", self.controllers))
        }
        return self.model_copy(update=parts | {"count": None, "members": Roster()})


class Event(Section):
    """A command sent at a given time."""

    at: Instant = Field(description="A local date and time, or a duration from the start")
    to: Text = Field(description="site/device or group/device")
    set: dict[str, Any] = Field(description="Actuators and their values; also `for` and `priority`")


class Neighbours(Section):
    """Households copy one another over a small world (Watts and Strogatz 1998)."""

    each: Annotated[int, PlainValidator(_parse_even), _WHOLE] = Field(
        default=4, description="Half on either side, in a ring"
    )
    rewired: Share = Field(default=0.1, description="Share of the ties that go to a random home")


class ScenarioFile(Section):
    """A Wattville scenario."""

    format: Annotated[int, PlainValidator(_parse_format), WithJsonSchema({"const": FORMAT})] = FORMAT
    description: Text = Field("", description="Shown in the report")
    extends: Text | None = Field(None, description="A bundled scenario or a file to start from")
    include: _Included = Field([], description="Files of kinds and watches")
    start: Moment = Field(datetime(2025, 1, 13), description="Local time")
    duration: Span = Field(Duration(days=7), description="1d is a local calendar day; 24h is elapsed time")
    step: Annotated[int, PlainValidator(_parse_step), _TEXT] = Field(15 * MINUTE, description="From 1ms to 1h")
    timezone: Zone | None = Field(None, description="By default the weather's")
    seed: Annotated[int, PlainValidator(_parse_seed), _WHOLE] = Field(1, description="Decides every random draw")
    weather: _Weather = Field(
        "greensboro", description=f"{', '.join(BUNDLED)}, a file, {{file: ...}} and how to read it, or {{place: ...}}"
    )
    region: Annotated[Any, PlainValidator(Region.model_validate, json_schema_input_type=str | Region)] = Field(
        None, description="DE, GB, US, CA, another country's code or a file: the defaults of homes, plant and people"
    )
    tariff: Tariff = Tariff()
    carbon: CarbonKey = Field(Carbon(), description="Of the grid: kg per kWh, {file: carbon.csv} or {mix: ...}")
    primary_energy: PrimaryFactors | None = Field(None, description="Factors by carrier; {} reports the energy use")
    sharing: Sharing | None = Field(None, description="An energy community")
    outdoors: Outdoors | None = Field(None, description="Synthetic air temperature or sunlight, over the weather")
    kinds: Kinds = Field({}, description="Kinds of device, defined by formulas")
    sites: dict[str, Site] = Field(description="Sites and groups of sites, by name")
    controllers: CommunityControllers = Field({}, description="Controllers of the whole community")
    events: Annotated[list[Event], _Rows] = Field([], description="Commands at set times")
    links: Annotated[list[LinkSection], _Rows] = Field([], description="Delay and loss of messages")
    flows: Annotated[list[Flow], _Rows] = Field([], description="Pipes and private wires")
    district_modes: DistrictPlant | None = Field(None, description="Score the five district modes; {} for defaults")
    neighbours: Neighbours = Neighbours()
    feeder: FeederSettings | None = Field(None, description="The network that the sites share; {} generates one")
    outages: Annotated[list[Outage], _Rows] = Field([], description="Power cuts")
    record: Filters | None = Field(None, description="Series to keep, as site/device/sensor; by default one site's")
    log: Filters = Field([], description="Topic filters of the messages to keep")
    replay: Replay | None = Field(None, description="A live run's recording, which also sets the start and the end")
    watches: Watches = Field({}, description="Sensors and derived series, by name, each read at its own interval")
    expect: Annotated[list[Expectation], _Rows] = Field([], description="For `wattville test`")
    sweep: dict[str, Any] | None = Field(None, description="What `wattville sweep` varies")
    optimise: dict[str, Any] | None = Field(None, description="What `wattville optimise` searches for")
    calibrate: dict[str, Any] | None = Field(None, description="What `wattville calibrate` fits, and to what")
    analyse: dict[str, Any] | None = Field(None, description="What `wattville analyse` looks for, and in which meter")
    configurations: dict[str, dict[str, Any]] | None = Field(
        {}, description="Named sets of changes; the first is the default"
    )

    def group_of(self, site: str) -> str | None:
        """The entry under `sites` that makes a site, or that has this name itself."""
        if site in self.sites:
            return site
        group = site.rpartition("-")[0]
        if (own := self.sites.get(group)) and not own.members.named and is_numbered_member(site, group, own.count or 0):
            return group
        return self._groups_of_named.get(site)

    @cached_property
    def _groups_of_named(self) -> dict[str, str]:
        return {name: group for group, site in self.sites.items() for name in site.members.members}
