"""If, elseif and else, over any sensors."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, WithJsonSchema

from wattville.agents.core.agent import Agent, Kind
from wattville.agents.core.controller import Controller, Faults, Finder
from wattville.agents.core.declarations import Action, Declared, Sensor, Setting
from wattville.agents.core.faults import complain
from wattville.environment.errors import InputError, invalid, shown, suggest
from wattville.environment.expressions import (
    CLOCK,
    Expression,
    Name,
    NoValueError,
    parse_assignments,
    parse_expression,
    word_faults,
)
from wattville.environment.timelines import LocalSchedule, Period, first_covering, marks_of
from wattville.environment.values import error_at, raise_all
from wattville.messaging.topics import COMMUNITY

ORIGINAL: Name = ("original",)
_SHAPE = "Write '- {if: …, then: …}', any '- {elseif: …, then: …}', and perhaps '- {else: …}'"
_OF_THE_COMMUNITY = ("grid", "weather", "feeder")


class Branch(NamedTuple):
    test: Expression | None
    assignments: list[tuple[Name, Expression]]
    keys: tuple[str, str]  # where the two stand in the scenario


def parse_rules(entries: Any) -> list[Branch]:
    if not isinstance(entries, list) or not entries:
        raise invalid(f"expected a list of branches, found {shown(entries)}", _SHAPE)
    branches, errors = [], []
    for index, entry in enumerate(entries):
        shapes = [("if", "then")] if index == 0 else [("elseif", "then"), ("elif", "then")]
        shapes += [("else", "else")] * (0 < index == len(entries) - 1)
        keys = next((each for each in shapes if isinstance(entry, dict) and entry.keys() == set(each)), None)
        if keys is None:
            errors.append(error_at([index], invalid("this branch is out of place, or lacks a part", _SHAPE)))
            continue
        test, assignments = None, []
        try:
            test = None if keys[0] == "else" else parse_expression(entry[keys[0]], numeric=True)
        except InputError as error:
            errors.append(error_at([index, keys[0]], error))
        try:
            lines = entry[keys[1]] if isinstance(entry[keys[1]], list) else [entry[keys[1]]]
            assignments = [each for line in lines for each in parse_assignments(line, ORIGINAL[0])]
        except InputError as error:
            errors.append(error_at([index, keys[1]], error))
        branches.append(Branch(test, assignments, keys))
    raise_all(errors)
    return branches


Branches = Annotated[list[Branch], PlainValidator(parse_rules), WithJsonSchema({"type": "array"})]


class Rules(Controller):
    """Runs the first branch whose condition holds. If none does, its earlier commands stay in force.

    `Original` is the value that the actuator has without any command; `+=` and `-=` start from it, so they never
    add up. Two rule sets may not write to one actuator. Source: Jung 2021, A Formalized Urban Prosumer Model.
    """

    kind = "rules"

    branch = Sensor("", "The branch that ran last, from 1; 0 if none did", 0, whole=True)
    rules = Setting(Branches, ..., "The branches: `[{if: …, then: …}, {elseif: …, then: …}, {else: …}]`")
    periods = Setting(list[Period], (), "It acts only in these, and lets go of its commands outside them")
    _acting, _leaving = True, False

    def start(self) -> None:
        if self.periods and self._complete:
            within = partial(first_covering, self.periods)
            self.model.follow(LocalSchedule(self.model.calendar, marks_of(self.periods), within), self._enter)

    def _enter(self, period: Period | None) -> None:
        """Outside its periods it does not listen, so that no message is made for it."""
        if period and not self._acting:
            self._listen()
        elif self._acting and not period:
            self._leaving = True
            for subscription in self._subscriptions:
                subscription.cancel()
        self._acting = period is not None

    def _let_go(self) -> None:
        self._leaving, self.branch = False, 0
        for name, address in self._targets.items():
            target = self.model.dispatcher.find(address)
            if target and not isinstance(target.kind.agent_class.actuators[name[-1]], Action):
                self.send(address, {name[-1]: None})

    def step(self) -> None:
        local = self.model.calendar.local(self.model.env.now)
        values = {name: CLOCK[name[0]](local) for name in self._clock}
        values |= {name: self.heard[address][name[-1]] for name, address in self._sensors.items()}
        self.branch = 0
        try:
            for number, (test, assignments, _) in enumerate(self.rules, 1):
                if test is None or test(values):
                    self._run(assignments, values)
                    self.branch = number
                    return
        except NoValueError as error:
            complain(self, str(error))
            if (note := f"the rules '{self.name}' were skipped at times: {error}") not in self.model.notes:
                self.model.notes.append(note)

    def _run(self, assignments: list[tuple[Name, Expression]], values: dict[Name, Any]) -> None:
        commands: dict[str, dict[str, Any]] = {}
        for name, value in assignments:
            if name in self._targets:
                if _releases(value):
                    result = None
                else:
                    result = value(values | {ORIGINAL: self._originals[name]()} if name in self._originals else values)
                commands.setdefault(self._targets[name], {})[name[-1]] = result
        for address, fields in commands.items():
            self.send(address, fields)

    def _decide(self) -> None:
        if self._complete and self._acting:
            self._leaving = False
            super()._decide()
        elif self._leaving:
            self._let_go()

    @classmethod
    def _configure(cls, kind: Kind) -> None:
        for agent in kind.agents:
            agent._connect()
        for first, rows in kind.by_settings():
            if not any(kind.agents[row]._complete and kind.agents[row]._targets for row in rows):
                kind.model.notes.append(f"the rules '{first.name}' name a device that was not drawn, and never act")

    def _connect(self) -> None:
        """A site that did not draw a device which the rules read has no rules. One that they only set is left out."""
        model = self.model
        assignments = [each for branch in self.rules for each in branch.assignments]
        formulas = [branch.test for branch in self.rules if branch.test] + [value for _, value in assignments]
        names = sorted({name for formula in formulas for name in formula.names})

        def locate(name: Name) -> str:
            return _address(name, self.site, model.directory.__contains__)

        self._clock = [name for name in names if name[0] in CLOCK and len(name) == 1]
        self._sensors = {name: locate(name) for name in names if len(name) > 1}
        self._targets = {
            name: locate(name)
            for name, _ in assignments
            if locate(name) in model.directory or locate(name) in model.dispatcher.groups
        }
        reads = set(self._sensors.values())
        self._originals: dict[Name, Callable[[], Any]] = {}
        for name, value in assignments:
            if name in self._targets and ORIGINAL in value.names and not _releases(value):
                self._originals[name] = self._original(model.directory[self._targets[name]], name[-1], reads)
        self._complete = reads <= model.directory.keys()
        self.reads = tuple(sorted(reads)) if self._complete else ()

    def _original(self, device: Agent, actuator: str, reads: set[str]) -> Callable[[], Any]:
        """A device whose own value changes reports it. For any other it is the scenario's."""
        if f"own_{actuator}" in device.sensors:
            reads.add(device.address)
            return lambda: self.heard[device.address][f"own_{actuator}"]
        declared = device.actuators[actuator]
        value = declared.decode(getattr(device, declared.attribute))
        return lambda: value

    @classmethod
    def _check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        for index, (test, assignments, keys) in enumerate(settings["rules"]):
            checks = [(keys[0], _reading_faults(test, site, finder, None))] if test else []
            checks += [(keys[1], _writing_faults(name, value, site, finder)) for name, value in assignments]
            for key, faults in checks:
                try:
                    yield from ((("rules", index, key), error) for error in faults)
                except InputError as error:
                    yield ("rules", index, key), error


def written_by(branches: list[Branch], site: str, finder: Finder) -> set[tuple[str, str]]:
    """The addresses and actuators that any branch sets."""
    names = {name for branch in branches for name, _ in branch.assignments if len(name) in (2, 3)}
    return {(_address(name, site, finder.exists), name[-1]) for name in names}


def _releases(value: Expression) -> bool:
    return value.is_name(ORIGINAL)


def _address(name: Name, site: str, exists: Callable[[str], bool]) -> str:
    if len(name) == 3:
        return "/".join(name[:2])
    own = f"{site}/{name[0]}"
    return f"{COMMUNITY}/{name[0]}" if name[0] in _OF_THE_COMMUNITY and not exists(own) else own


def _declared(name: Name, role: str, site: str, finder: Finder) -> tuple[type[Agent] | None, Declared | None, bool]:
    """The kind, its sensor or actuator, and whether the name is that of a whole other group."""
    if len(name) not in (2, 3):
        fix = f"Write device.{role} or 'site'.device.{role}, and put a word in quotes"
        raise invalid(
            f"'{'.'.join(name)}' is not known", f"{suggest(name[0], CLOCK)} {fix}" if role == "sensor" else fix
        )
    agent_class = finder.find(_address(name, site, finder.exists))
    known = getattr(agent_class, f"{role}s", {})
    if agent_class and name[-1] not in known:
        raise invalid(f"{agent_class.kind} has no {role} '{name[-1]}'", suggest(name[-1], known, always_list=True))
    return agent_class, known.get(name[-1]), len(name) == 3 and finder.is_group(name[0])


def _reading_faults(formula: Expression, site: str, finder: Finder, target: Declared | None) -> Iterator[InputError]:
    for name in sorted(formula.names):
        sensor, text = target if name == ORIGINAL else None, ".".join(name)
        if not sensor and (len(name) > 1 or name[0] not in CLOCK):
            agent_class, sensor, is_group = _declared(name, "sensor", site, finder)
            if is_group:
                yield invalid(f"{text} has a value on each site of the group", f"Name one, as in '{name[0]}-1'")
            if not agent_class:
                continue
        yield from word_faults(formula, name, sensor.choices if sensor else ())


def _writing_faults(name: Name, value: Expression, site: str, finder: Finder) -> Iterator[InputError]:
    agent_class, actuator, is_group = _declared(name, "actuator", site, finder)
    if agent_class is None or actuator is None:
        return
    text = ".".join(name)
    if ORIGINAL in value.names:
        has_own = actuator.default is not None or f"own_{actuator.name}" in agent_class.sensors
        if isinstance(actuator, Action) or not (has_own or _releases(value)):
            yield invalid(f"{text} has no value of its own", "Set it with =")
        elif is_group and not _releases(value):
            yield invalid(f"each member of the group has its own {name[-1]}", "Put these rules under its controllers")
    yield from _reading_faults(value, site, finder, actuator)
    for outcome in value.outcomes:
        actuator.encode(outcome)
