"""What cannot be copied, and how it is named to the user."""

import dis
from collections.abc import Collection, Container, Iterator
from types import CodeType, FunctionType
from typing import Any

import mesa
import simpy

from wattville.base.errors import InputError, invalid
from wattville.messaging.bus import Bus

_PARTS_OF_A_SIMULATION = mesa.Model, mesa.Agent, simpy.Environment, Bus


class UncopyableError(Exception):
    """On its way out, it gathers the attributes through which the part was reached."""

    def __init__(self, cause: str, fix: str = "Remove it first, and add it to the copy afterwards") -> None:
        self.cause, self.fix = cause, fix
        self.attribute = self.holder = ""

    def held_by(self, holder: Any, attribute: object = "") -> None:
        """The innermost agent is kept, with the outermost of its attributes."""
        if not self.holder:
            self.attribute = attribute if isinstance(attribute, str) and attribute else self.attribute
            if isinstance(holder, mesa.Agent | mesa.Model):
                self.holder = getattr(holder, "address", type(holder).__name__)

    def for_user(self, verb: str) -> InputError:
        place = f", in `{self.attribute}` of {self.holder}" if self.holder and self.attribute else ""
        return invalid(f"this cannot be {verb}: {self.cause}{place}", self.fix)


def check_globals(code: Collection[Any], copied: Container[int]) -> None:
    """A user's function or agent that reaches the simulation through a global would go on acting on the original."""
    waiting = [each for each in code if isinstance(each, FunctionType)]
    for agent_class in (each for each in code if isinstance(each, type) and issubclass(each, mesa.Agent | mesa.Model)):
        own = (vars(each) for each in agent_class.__mro__ if not each.__module__.startswith(("wattville.", "mesa.")))
        waiting += [each for body in own for each in body.values() if isinstance(each, FunctionType)]
    seen = set(waiting)
    for function in waiting:
        if function.__globals__.get("__name__", "").startswith(("wattville.", "mesa.")):
            continue
        for name in _globals_in(function.__code__):
            value = function.__globals__.get(name)
            if isinstance(value, _PARTS_OF_A_SIMULATION) and id(value) in copied:
                raise UncopyableError(
                    f"{function.__qualname__} uses the global `{name}`, which would still be the original",
                    f"Pass it in, as with functools.partial(function, {name}); an agent has `self.model`",
                )
            if isinstance(value, FunctionType) and value not in seen:
                seen.add(value)
                waiting.append(value)


def _globals_in(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_in(inner)
