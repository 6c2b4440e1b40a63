"""Entries that never apply, mostly in lists where the first that fits is taken."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

from wattville.agents.core.roles import Role, has_role
from wattville.base.errors import Remark
from wattville.base.times import DAY
from wattville.environment.timelines import Period, marks_of
from wattville.scenarios.checks.entries import agents_of, commands_of, prices_of
from wattville.scenarios.schema.file import ScenarioFile

_MOVE_IT = "The first that fits is taken, so move it up, or remove it"


def unreachable_periods(file: ScenarioFile) -> Iterator[Remark]:
    """Demand charges add up, and plain periods only say when something acts, so those cannot hide one another."""
    settings = (
        (".".join((*place, key)), each) for place, spec, _ in agents_of(file) for key, each in spec.settings.items()
    )
    for place, periods in (*prices_of(file), *settings):
        if isinstance(periods, list) and all(isinstance(each, Period) and type(each) is not Period for each in periods):
            times = (
                Period.model_construct(**{key: getattr(each, key) for key in Period.model_fields}) for each in periods
            )
            for index in _never_first(tuple(times)):
                text = f"period {index + 1} never applies, as those before it cover all its times. {_MOVE_IT}"
                yield Remark(place, text, text)


@lru_cache(maxsize=256)  # sites' tariffs often differ only in their prices
def _never_first(periods: tuple[Period, ...]) -> list[int]:
    instants = product(range(12), range(7), marks_of(periods) - {DAY} | {0})
    firsts = {next((n for n, each in enumerate(periods) if each.covers(*when)), None) for when in instants}
    return [index for index in range(len(periods)) if index not in firsts]


def unreachable_links(file: ScenarioFile) -> Iterator[Remark]:
    earlier: dict[tuple[str, ...], str] = {}
    for link in file.links:
        site, device, ending = [*link.topic.replace("#", "+").split("/"), "+", "+"][:3]
        group = file.group_of(site) or site
        wider = product((site, group, "+"), (device, "+"), (ending, "+"))
        if first := next(filter(None, map(earlier.get, wider)), None):
            yield Remark(f"the link on {link.topic}", f"it carries nothing, as {first} comes first. {_MOVE_IT}", first)
        earlier.setdefault((site, device, ending), link.topic)


def unheeded_powers(file: ScenarioFile) -> Iterator[Remark]:
    """A store follows a commanded power only in manual mode. Any controller might set that."""
    commands = list(commands_of(file))
    with_mode = {id(spec) for _, fields, spec, _ in commands if "mode" in fields}
    for place, fields, spec, site in () if file.controllers else commands:
        if spec and site and not site.controllers and has_role(spec.agent_class, Role.STORAGE, Role.VEHICLE_CHARGING):
            specs = [spec, *(own for member in site.members.members.values() for own in member.specs.values())]
            alike = (each for each in specs if each.agent_class is spec.agent_class)
            is_set = any(declared.name == "mode" for each in alike for declared in each.values)
            is_set |= id(spec) in with_mode or (bool(with_mode) and any(each.differing for each in file.sites.values()))
            if fields.get("power_kw") is not None and not is_set:
                yield Remark(f"{place}.power_kw", "it counts only in manual mode. Add mode: manual", "manual")
