"""Says what a Jinja template would do, as a path, a scale and words. It is parsed, and never rendered."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from jinja2 import Environment, TemplateSyntaxError, nodes

_LONGEST = 1000
_PARSER = Environment()
_WITHOUT_EFFECT = ("default", "d", "is_defined", "trim")  # on a value that is there
_PRESENCE_TESTS = {"defined": True, "number": True, "undefined": False, "none": False}
# Jinja takes these for a dict's methods, and not for its keys.
_METHODS = frozenset(dir(dict))


class UnreadableTemplate(ValueError):
    """Its text says which part."""


@dataclass(frozen=True)
class Lookup:
    """The value at `path`, times `scale` plus `offset`; or else turned into another by `words` and `otherwise`.

    `digits` is what it is rounded to. `is_text` is set while it is still the payload's text, and no number.
    """

    path: tuple[str | int, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    digits: int | None = None
    words: Mapping[str, Any] = field(default_factory=dict)
    otherwise: Any = None
    is_text: bool = False

    @property
    def is_plain(self) -> bool:
        return (self.scale, self.offset) == (1, 0) and not self.words

    def meaning(self, word: Any) -> Any:
        return self.words.get(str(word), self.otherwise) if self.words else word


def parse_value_template(text: str | None) -> Lookup | None:
    """None if it gives a constant whenever the value is there. A missing value is no reading, whatever it says."""
    if not text:
        return Lookup()
    pieces = _parse(text, {"value": Lookup(is_text=True), "value_json": Lookup()})
    if len(pieces) > 1:
        raise UnreadableTemplate("it joins several pieces of text")
    return pieces[0] if pieces and isinstance(pieces[0], Lookup) else None


def parse_command_template(text: str | None) -> tuple[str, Lookup]:
    """The payload with `{value}` in it, and what is done to that value."""
    pieces = _parse(text, {"value": Lookup()}, strip=False) if text else [Lookup()]
    lookups = [each for each in pieces if isinstance(each, Lookup)]
    if len(lookups) != 1 or lookups[0].path:
        raise UnreadableTemplate("it does not hold the value exactly once")
    return "".join("{value}" if isinstance(each, Lookup) else str(each) for each in pieces).strip(), lookups[0]


def _parse(text: str, names: dict[str, Any], strip: bool = True) -> list[Any]:
    if len(text) > _LONGEST:
        raise UnreadableTemplate("it is too long")
    try:
        return _TemplateReader(names, strip).statements(_PARSER.parse(text).body)
    except UnreadableTemplate:
        raise
    except (TemplateSyntaxError, RecursionError, SyntaxError, ValueError, OverflowError):
        raise UnreadableTemplate("it is not valid Jinja") from None


class _TemplateReader:
    """Turns each node that it knows into a Lookup, or a constant. Any other is refused."""

    def __init__(self, names: dict[str, Any], strip: bool) -> None:
        self._names, self._strip = names, strip

    def statements(self, body: list[nodes.Node]) -> list[Any]:
        pieces = []
        for node in body:
            match node:
                case nodes.Output():
                    pieces += [self._value(each) for each in node.nodes]
                case nodes.Assign(target=nodes.Name(name=name)):
                    self._names[name] = self._value(node.node)
                case nodes.If():
                    otherwise = node.else_
                    for branch in reversed(node.elif_):
                        otherwise = [nodes.If(branch.test, branch.body, [], otherwise)]
                    pieces.append(self._choice(node.test, node.body, otherwise))
                case _:
                    raise UnreadableTemplate("it has a statement other than 'if' and 'set'")
        stripped = (each.strip() if self._strip and isinstance(each, str) else each for each in pieces)
        return [each for each in stripped if each != ""]

    def _value(self, node: Any) -> Any:
        match node:
            case None:
                return ""
            case list():
                pieces = _TemplateReader(dict(self._names), self._strip).statements(node)
                if len(pieces) > 1 or any(isinstance(each, nodes.Assign) for each in node):
                    raise UnreadableTemplate("a branch does more than give one value")
                return pieces[0] if pieces else ""
            case nodes.Const():
                return node.value
            case nodes.TemplateData():
                return node.data
            case nodes.Name(name=name) if name in self._names:
                return self._names[name]
            case nodes.Name(name=name):
                raise UnreadableTemplate(f"it uses '{name}'")
            case nodes.Dict():
                return {str(self._constant(pair.key)): self._constant(pair.value) for pair in node.items}
            case nodes.Getattr() if node.attr not in _METHODS:
                return _item(self._value(node.node), node.attr)
            case nodes.Getitem():
                return _item(self._value(node.node), self._value(node.arg))
            case nodes.Call(node=nodes.Getattr(attr="get") as method, args=[key, *default]):
                found = _item(source := self._value(method.node), self._value(key))
                return (
                    replace(found, otherwise=self._constant(default[0])) if default and type(source) is dict else found
                )
            case nodes.Call(node=nodes.Name(name="float" | "int" as name), args=[value, *arguments]):
                return self._filter(name, self._value(value), arguments, node.kwargs)
            case nodes.Filter():
                return self._filter(node.name, self._value(node.node), node.args, node.kwargs)
            case nodes.Neg():
                return _arithmetic("*", self._value(node.node), -1)
            case nodes.Add() | nodes.Sub() | nodes.Mul() | nodes.Div():
                return _arithmetic(node.operator, self._value(node.left), self._value(node.right))
            case nodes.CondExpr():
                return self._choice(node.test, node.expr1, node.expr2)
        raise UnreadableTemplate("it does more than pick a value and scale it")

    def _constant(self, node: nodes.Node) -> Any:
        if isinstance(value := self._value(node), Lookup | dict):
            raise UnreadableTemplate("it has a value where only a constant is understood")
        return value

    def _filter(self, name: str, value: Any, arguments: list[Any], keywords: list[Any]) -> Any:
        if isinstance(value, Lookup) and len(arguments) < 2 and all(each.key == "default" for each in keywords):
            if name in _WITHOUT_EFFECT:
                return value
            if name == "from_json" and value == Lookup(is_text=True):
                return Lookup()
            if name == "string":
                return replace(value, is_text=True)
            if name in ("float", "int", "round", "multiply", "add") and not value.words:
                number = replace(value, is_text=False)
                if name in ("multiply", "add"):
                    return _arithmetic("*" if name == "multiply" else "+", number, self._value((*arguments, None)[0]))
                digits = self._constant(arguments[0]) if name == "round" and arguments else 0
                if type(digits) is int and 0 <= digits <= 9:
                    return number if name == "float" else replace(number, digits=digits)
        raise UnreadableTemplate(f"it uses the filter '{name}'")

    def _choice(self, test: nodes.Node, then: Any, otherwise: Any) -> Any:
        if (is_present := self._presence(test)) is not None:
            return self._value(then if is_present else otherwise)
        match test:
            case nodes.Not():
                return self._choice(test.node, otherwise, then)
            case nodes.Compare(ops=[nodes.Operand(op="ne", expr=word)]):
                return self._choice(nodes.Compare(test.expr, [nodes.Operand("eq", word)]), otherwise, then)
            case nodes.Compare(ops=[nodes.Operand(op="eq", expr=word)]):
                tested, yes = self._value(test.expr), _spellings(self._constant(word))
            case _:
                tested, yes, then, otherwise = self._value(test), _spellings(False), otherwise, then
                if isinstance(tested, Lookup) and tested.is_text:  # of which even "0" is true
                    raise UnreadableTemplate("it tests whether text is empty")
        meaning, rest = self._value(then), self._value(otherwise)
        if not isinstance(tested, Lookup) or not tested.is_plain or isinstance(meaning, Lookup | dict):
            raise UnreadableTemplate("it has a condition that does more than choose a word")
        if not isinstance(rest, Lookup):
            return Lookup(tested.path, words=dict.fromkeys(yes, meaning), otherwise=rest)
        if rest.path == tested.path and not (rest.words or rest.offset) and "0" in yes and meaning in (0, "0"):
            return rest
        if rest.words and rest.path == tested.path:
            return replace(rest, words={**rest.words, **dict.fromkeys(yes, meaning)})
        raise UnreadableTemplate("it has a condition that does more than choose a word")

    def _presence(self, test: nodes.Node) -> bool | None:
        """For a test of whether values are there: what it gives when they are."""
        match test:
            case nodes.Test(name=name) if name in _PRESENCE_TESTS and isinstance(self._value(test.node), Lookup):
                return _PRESENCE_TESTS[name]
            case nodes.Compare(ops=[nodes.Operand(op="ne" | "eq" as op, expr=nodes.Const(value=None))]):
                return op == "ne" if isinstance(self._value(test.expr), Lookup) else None
            case nodes.Compare(expr=nodes.Const(), ops=[nodes.Operand(op="in", expr=holder)]):
                found = self._value(holder)
                return True if isinstance(found, Lookup) and not found.is_text else None
            case nodes.Not():
                return None if (inner := self._presence(test.node)) is None else not inner
            case nodes.And() | nodes.Or():
                left, right = self._presence(test.left), self._presence(test.right)
                return left if left == right == isinstance(test, nodes.And) else None
        return None


def _spellings(word: Any) -> list[str]:
    """In Jinja, as in Python, true equals 1."""
    return [str(bool(word)), str(int(word))] if type(word) in (bool, int) and word in (0, 1) else [str(word)]


def _item(source: Any, key: Any) -> Lookup:
    if isinstance(source, dict) and isinstance(key, Lookup) and key.is_plain and source:
        return Lookup(key.path, words=source)
    if isinstance(source, Lookup) and source.is_plain and not source.is_text and type(key) in (str, int):
        return Lookup((*source.path, key))
    raise UnreadableTemplate("it picks a value in a way that is not understood")


def _arithmetic(operator: str, left: Any, right: Any) -> Any:
    """Only what stays linear in one value."""
    lookups = [each for each in (left, right) if isinstance(each, Lookup)]
    if len(lookups) > 1:
        raise UnreadableTemplate("it combines several values")
    if not all(
        type(each) in (int, float) or (each in lookups and not (each.words or each.is_text)) for each in (left, right)
    ):
        raise UnreadableTemplate("it calculates with text")
    (a, b), (c, d) = ((each.scale, each.offset) if each in lookups else (0.0, float(each)) for each in (left, right))
    if operator == "/" and (c or not d):
        raise UnreadableTemplate("it divides by a value, or by 0")
    if operator in "+-":
        sign = 1 if operator == "+" else -1
        scale, offset = a + sign * c, b + sign * d
    else:
        scale, offset = (a / d, b / d) if operator == "/" else (a * d + b * c, b * d)
    if not (math.isfinite(scale) and math.isfinite(offset)) or (lookups and not scale):
        raise UnreadableTemplate("its factor is 0 or too large")
    return Lookup(lookups[0].path, scale, offset) if lookups else offset
