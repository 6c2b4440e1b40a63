"""Draws which sites of a group have each device and controller, and with what values."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.connections import connected_names
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Declared
from wattville.agents.core.roles import counts_as
from wattville.agents.registry import find_kind
from wattville.base.errors import Fault, InputError, listed
from wattville.environment.randomness import keys_of, uniforms
from wattville.scenarios.schema.agent_specs import AgentSpec
from wattville.scenarios.schema.distributions import Cases, Distribution
from wattville.scenarios.schema.members import Roster

_ALL_ALIKE = Roster()


@dataclass
class Batch:
    """The agents that one entry of the scenario makes. `own` has those that differ from it, by their place."""

    name: str
    spec: AgentSpec
    sites: np.ndarray
    keys: np.ndarray
    own: dict[int, AgentSpec]
    varied: set[str]  # the keys that members give themselves
    is_certain: bool  # whether the whole group has it, and not by chance or by the rows' word
    first_row: int = 0
    table: AgentTable = field(init=False)
    _chosen: dict[Declared, np.ndarray] = field(default_factory=dict)

    @property
    def rows(self) -> np.ndarray:
        return np.arange(self.first_row, self.first_row + len(self.sites))

    @property
    def given(self) -> list[Declared]:
        return list(dict.fromkeys(declared for spec in (self.spec, *self.own.values()) for declared in spec.values))

    def values_of(self, declared: Declared) -> Any:
        """One number for all, or an array. A site's quantile is the same whichever distribution it is drawn from."""
        usual = self.spec.values.get(declared, declared.initial)
        values = self._drawn(usual, declared, slice(None))
        others: dict[Any, list[int]] = {}
        for place, spec in self.own.items():
            if (value := spec.values.get(declared, declared.initial)) is not usual and value != usual:
                others.setdefault(value, []).append(place)
        if others or declared.name in self.varied:
            values = np.array(np.broadcast_to(values, len(self.keys)))
            for value, places in others.items():
                values[places] = self._drawn(value, declared, places)
        return values

    def _drawn(self, value: float | Distribution | Cases, declared: Declared, places: slice | list[int]) -> Any:
        if isinstance(value, Cases):
            chosen = self._choices(value.by)[places]
            return value.at(uniforms(self.keys[places], declared.name), chosen)
        return value.at(uniforms(self.keys[places], declared.name)) if isinstance(value, Distribution) else value

    def _choices(self, by: Declared) -> np.ndarray:
        if by not in self._chosen:
            self._chosen[by] = np.broadcast_to(self.values_of(by), len(self.keys))
        return self._chosen[by]


def draw_batches(
    specs: dict[str, AgentSpec],
    names: list[str],
    first_site: int,
    seed: int,
    group: str = "",
    roster: Roster = _ALL_ALIKE,
) -> list[Batch]:
    """For the sites with these names, which are numbered from `first_site`."""
    if "forecast" not in specs and any("forecast" in getattr(s.agent_class, "reads", ()) for s in specs.values()):
        specs = specs | {"forecast": AgentSpec(find_kind("forecast"))}
    own: dict[str, dict[int, AgentSpec]] = {name: {} for name in specs}
    shares = {name: np.full(len(names), spec.share) for name, spec in specs.items()}
    stated = {name: np.zeros(len(names), dtype=bool) for name in specs}  # by a yes, which overrules `with`
    for place, member in enumerate(map(roster.members.get, names if roster.members else ())):
        for name, spec in member.specs.items() if member else ():
            own[name][place] = spec
        for name, share in member.shares.items() if member else ():
            shares[name][place], stated[name][place] = share, share == 1
    keys = {name: keys_of(seed, names, name) for name in specs}
    present = {name: uniforms(keys[name], "share") < shares[name] for name in specs}
    conditions = [(name, *each) for name in specs for each in _conditions(specs, name, own[name], stated[name])]
    faults, is_settled = [], False
    while not is_settled:
        is_settled = True
        for name, any_of, where in conditions:
            lacking = present[name] & where & ~np.any([present[other] for other in any_of], axis=0)
            present[name] &= ~lacking
            is_settled &= not lacking.any()
            part = "controllers" if issubclass(specs[name].agent_class, Controller) else "devices"
            for place in np.flatnonzero(lacking & stated[name]).tolist():
                cause = f"a {name} needs a {' or '.join(any_of)}, which {names[place]} does not have"
                at = f"sites.{group}.members.{names[place]}.{part}.{name}.share"
                faults.append(Fault(cause, "Give it both, or neither", place=at))
    if faults:
        raise InputError(*faults)
    batches = []
    for name, spec in specs.items():
        has, places = present[name], np.cumsum(present[name]) - 1
        differing = {int(places[place]): each for place, each in own[name].items() if has[place]}
        varied = {key for place in own[name] for key in roster.members[names[place]].keys[name]}
        sites = first_site + np.flatnonzero(has)
        is_certain = bool(has.all() and spec.share == 1 and not stated[name].any())
        batches.append(Batch(name, spec, sites, keys[name][has], differing, varied, is_certain))
    return batches


def _conditions(
    specs: dict[str, AgentSpec], name: str, own: dict[int, AgentSpec], stated: np.ndarray
) -> Iterator[tuple[list[str], Any]]:
    """Each is some entries of which a site needs one in order to have this, and the sites for which that holds."""
    spec = specs[name]
    for needed in spec.agent_class.needs:
        yield [other for other, each in specs.items() if counts_as(each.agent_class, needed)], True

    def ties(each: AgentSpec) -> list[tuple[str, bool]]:
        wired = connected_names(each.agent_class, each.settings)
        return [*((other, True) for other in wired), *((other, False) for other in each.tied_to)]

    where = {tie: np.ones(len(stated), dtype=bool) for tie in ties(spec)}
    for sites in where.values():
        sites[list(own)] = False
    for place, each in own.items():
        for tie in ties(each):
            if tie not in where:
                where[tie] = np.zeros(len(stated), dtype=bool)
            where[tie][place] = True
    yield from (([other], sites if is_wired else sites & ~stated) for (other, is_wired), sites in where.items())


def unused_values(batches: list[Batch], names: list[str], first_site: int, roster: Roster) -> Iterator[str]:
    """Notes on the members that have values for something which they did not draw."""
    for batch in batches if roster.members else ():
        given = [n for n, each in roster.members.items() if batch.name in each.specs and batch.name not in each.shares]
        having = {names[batch.sites[place] - first_site] for place in batch.own}
        if idle := [name for name in given if name not in having]:
            yield (
                f"the values for the {batch.name} of {listed(idle, 3)} have no effect, since it was not drawn there. "
                f"To be sure of one, write yes in a column {batch.name}, or share: 1"
            )
