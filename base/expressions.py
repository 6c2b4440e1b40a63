"""A small language of formulas. Python's parser reads the text, but nothing in it is ever run as code.

The tree is turned into closures over a fixed table of operators and functions. Values are floats, flags and words.
"""

import ast
import keyword
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from typing import Any

from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.times import SECOND

Name = tuple[str, ...]
"""A dotted name, such as ("battery", "soc"). One without a dot is in lower case."""
Values = Mapping[Name, Any]
Evaluator = Callable[[Values], Any]

_LONGEST, _DEEPEST = 2000, 100
_CONSTANTS = {"pi": math.pi, "true": True, "false": False}
_ARITHMETIC: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
}
_EQUALITIES: dict[type, Callable[[Any, Any], bool]] = {ast.Eq: operator.eq, ast.NotEq: operator.ne}
_COMPARISONS = _EQUALITIES | {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_OF_ONE = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh floor ceil radians degrees"
# These also take one name that stands for a list of values.
_OF_MANY: dict[str, Callable[..., float]] = {
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "sum": lambda *values: math.fsum(values),
    "mean": lambda *values: math.fsum(values) / len(values),
    "product": lambda *values: math.prod(values),
}
# With the least and most arguments.
FUNCTIONS: dict[str, tuple[Callable[..., float], int, float]] = {
    **{name: (getattr(math, name), 1, 1) for name in _OF_ONE.split()},
    "abs": (abs, 1, 1),
    "round": (lambda x: math.copysign(math.floor(abs(x) + 0.5), x), 1, 1),
    "sign": (lambda x: (x > 0) - (x < 0), 1, 1),
    "factorial": (lambda x: math.gamma(x + 1), 1, 1),
    "error_percent": (lambda expected, actual: 100 * abs(expected - actual) / abs(expected), 2, 2),
    **{name: (function, 2, math.inf) for name, function in _OF_MANY.items()},
    "clip": (lambda x, low, high: min(high, max(low, x)), 3, 3),
}
CLOCK: dict[str, Callable[[datetime], float]] = {
    "hour": lambda local: local.hour + local.minute / 60 + (local.second + local.microsecond / 1e6) / 3600,
    "weekday": lambda local: local.isoweekday(),
    "weekend": lambda local: local.isoweekday() > 5,
    "day": lambda local: local.day,
    "month": lambda local: local.month,
    "day_of_year": lambda local: local.timetuple().tm_yday,
    "hour_of_year": lambda local: 24 * (CLOCK["day_of_year"](local) - 1) + CLOCK["hour"](local),
}
"""The names that tell the local time."""
TIMES = (*CLOCK, "time_s")
"""Those, and the seconds since the start."""

_QUOTED = r"""("[^"]*"|'[^']*')"""
_KEYWORD = re.compile(r"(?<![\w.])(and|or|not|if|else)\b", re.IGNORECASE)
_SIGNS = str.maketrans({"^": "**", "−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!=", "\n": " "})


class NoValueError(ValueError):
    """A formula has no value for these inputs, as when it divides by zero."""


@dataclass
class Expression:
    """`names` are what it reads. `words` pairs a name with each word that it is compared with."""

    text: str
    source: str  # of this formula alone, as Python writes it
    names: set[Name] = field(default_factory=set)
    numbers: set[Name] = field(default_factory=set)  # the names that it calculates with
    singles: set[Name] = field(default_factory=set)  # the names that cannot stand for a list
    words: set[tuple[Name, str]] = field(default_factory=set)
    outcomes: list[Any] = field(default_factory=list)  # those of its possible values that are written out
    _evaluate: Evaluator = field(init=False, repr=False)
    _bare: bool = False

    def is_name(self, name: Name) -> bool:
        """Whether it is that name and nothing else."""
        return self._bare and name in self.names

    def __call__(self, values: Values) -> Any:
        try:
            result = self._evaluate(values)
        except (ArithmeticError, ValueError) as error:
            raise NoValueError(f"{shown(self.text)} has no value: {error}") from None
        except TypeError:
            raise NoValueError(f"{shown(self.text)} has no value: a sensor in it has none") from None
        if result is None or (isinstance(result, float) and not math.isfinite(result)):
            raise NoValueError(f"{shown(self.text)} has no finite value")
        return result


def parse_expression(text: object, numeric: bool = False) -> Expression:
    """With `numeric`, as for a condition, its value may not be a word."""
    return expression_of(str(text), _tree(text, "eval").body, numeric)


def parse_assignments(text: object, base: str) -> list[tuple[Name, Expression]]:
    """Read `a.b = 1; a.c += 2`, where `+=` and `-=` start from the name `base`."""
    assignments = []
    for statement in _tree(text, "exec").body:
        if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
            target, value = statement.targets[0], statement.value
        elif isinstance(statement, ast.AugAssign) and isinstance(statement.op, ast.Add | ast.Sub):
            target, value = statement.target, ast.BinOp(ast.Name(base), statement.op, statement.value)
        else:
            raise invalid(f"{shown(text)} does not set anything", "Write device.actuator = value, or += or -=")
        assignments.append((name_in(target), expression_of(str(text), value)))
    return assignments


def clock_values(names: Iterable[Name], local: datetime, time_us: int) -> dict[Name, Any]:
    """The values of some of `TIMES`."""
    return {name: CLOCK[name[0]](local) if name[0] in CLOCK else time_us / SECOND for name in names}


def check_own_name(name: str) -> Iterator[InputError]:
    """Faults in a name that a user gives to something that formulas read."""
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,99}", name):
        yield invalid(f"{shown(name)} cannot stand in a formula", "Use small letters, digits and _, from a letter")
    elif name in (*TIMES, *_CONSTANTS) or keyword.iskeyword(name):
        yield invalid(f"'{name}' has a meaning of its own in formulas", "Choose another name")


def word_faults(formula: Expression, name: Name, choices: Sequence[str]) -> Iterator[InputError]:
    """Faults in how a formula uses a name that is one of `choices` or, without any, a number."""
    text = ".".join(name)
    if choices and name in formula.numbers:
        yield invalid(f"{text} is a word", f"Compare it with one, as in {text} == '{choices[0]}'")
    for word in sorted(word for each, word in formula.words if each == name and word not in choices):
        yield invalid(f"{text} is never '{word}'", suggest(word, choices, always_list=True) or "It is a number")


def _tree(text: object, mode: str) -> Any:
    if not isinstance(text, str | int | float) or not str(text).strip():
        raise invalid(f"expected a formula, found {shown(text)}", "Write, for example, battery.soc < 0.2")
    if len(str(text)) > _LONGEST:
        raise invalid(f"this formula is longer than {_LONGEST} characters", "Split it")
    parts = re.split(_QUOTED, str(text).strip().replace("\n", " " if mode == "eval" else ";").replace(";;", ";"))
    parts[::2] = [_KEYWORD.sub(lambda word: word[0].lower(), part.translate(_SIGNS)) for part in parts[::2]]
    try:
        if "#" in "".join(parts[::2]):
            raise SyntaxError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse("".join(parts), mode=mode)
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        fix = "Check the brackets and operators. Quote a name that has a hyphen, as in 'home-3'.battery.soc"
        if mode == "eval" and re.search(r"[^<>=!]=[^=]", str(text)):
            fix = "Compare with ==, not ="
        elif re.search(r"\d:\d", str(text)):
            fix = "Write times as decimal hours, as in hour >= 17.5"
        raise invalid(f"cannot read {shown(text)}", fix) from None


def name_in(node: ast.expr) -> Name:
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        return (node.id, *reversed(parts)) if parts else (node.id.lower(),)
    if parts and (word := _word(node)) is not None:
        return (*word.split("/"), *reversed(parts))
    raise _not_allowed(node)


def _word(node: ast.expr) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _not_allowed(node: ast.AST) -> InputError:
    try:
        part = shown(ast.unparse(node))
    except (RecursionError, ValueError):  # Python cannot write out all that it reads
        part = "a part of this formula"
    return invalid(
        f"{part} is not allowed here",
        "Use numbers (with a decimal point), sensors, + - * / % ^, comparisons, and, or, not and functions",
    )


def expression_of(text: str, tree: ast.expr, numeric: bool = False) -> Expression:
    level: list[ast.AST] = [tree]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise invalid(f"this formula is nested more than {_DEEPEST} deep", "Split it")
    expression = Expression(text, "", _bare=isinstance(tree, ast.Name | ast.Attribute))
    builder = _Builder(expression)
    expression._evaluate = builder.number(tree) if numeric else builder.value(tree)
    expression.source = ast.unparse(tree)
    return expression


class _Builder:
    def __init__(self, expression: Expression) -> None:
        self._expression = expression

    def value(self, node: ast.expr) -> Evaluator:
        """A number, or a word."""
        if isinstance(node, ast.IfExp):
            return self._choice(node, self.value)
        if isinstance(node, ast.Constant):
            self._expression.outcomes.append(node.value)
        return self._operand(node)

    def number(self, node: ast.expr) -> Evaluator:
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                constant = number if isinstance(number, bool) else float(number)
                return lambda _: constant
            case ast.Name(id=name) if name.lower() in _CONSTANTS:
                return lambda _: _CONSTANTS[name.lower()]
            case ast.Name() | ast.Attribute():
                self._expression.numbers.add(name_in(node))
                return self._operand(node)
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return self._call(_ARITHMETIC[type(op)], [left, right])
            case ast.UnaryOp(ast.USub() | ast.UAdd() as op, operand):
                return self._call(operator.neg if isinstance(op, ast.USub) else operator.pos, [operand])
            case ast.UnaryOp(ast.Not(), operand):
                inner = self.number(operand)
                return lambda values: not inner(values)
            case ast.BoolOp(op, operands):
                combine, parts = all if isinstance(op, ast.And) else any, [self.number(each) for each in operands]
                return lambda values: combine(part(values) for part in parts)
            case ast.Compare(_, ops, _) if all(type(op) in _COMPARISONS for op in ops):
                return self._comparison(node)
            case ast.IfExp():
                return self._choice(node, self.number)
            case ast.Call(ast.Name(id=name), [ast.Attribute() as many], []) if name.lower() in _OF_MANY:
                return self._of_many(_OF_MANY[name.lower()], name_in(many))
            case ast.Call(ast.Name(id=name), arguments, []):
                if name.lower() not in FUNCTIONS:
                    raise invalid(f"there is no function '{name}'", suggest(name, FUNCTIONS, always_list=True))
                function, least, most = FUNCTIONS[name.lower()]
                if not least <= len(arguments) <= most:
                    raise invalid(f"{name} takes {least}{' or more' * (most > least)}, not {len(arguments)} values")
                return self._call(function, arguments)
        raise _not_allowed(node)

    def _operand(self, node: ast.expr) -> Evaluator:
        if (word := _word(node)) is not None:
            return lambda _: word.lower()
        if isinstance(node, ast.Attribute) or (isinstance(node, ast.Name) and node.id.lower() not in _CONSTANTS):
            self._expression.names.add(name := name_in(node))
            self._expression.singles.add(name)
            return operator.itemgetter(name)
        return self.number(node)

    def _call(self, function: Callable[..., float], arguments: list[ast.expr]) -> Evaluator:
        parts = [self.number(each) for each in arguments]
        return lambda values: float(function(*[part(values) for part in parts]))

    def _of_many(self, function: Callable[..., float], name: Name) -> Evaluator:
        self._expression.names.add(name)
        self._expression.numbers.add(name)
        return lambda values: float(function(*values[name] if isinstance(values[name], list) else [values[name]]))

    def _choice(self, node: ast.IfExp, build: Callable[[ast.expr], Evaluator]) -> Evaluator:
        test, then, otherwise = self.number(node.test), build(node.body), build(node.orelse)
        return lambda values: then(values) if test(values) else otherwise(values)

    def _comparison(self, node: ast.Compare) -> Evaluator:
        links = []
        for op, (left, right) in zip(node.ops, pairwise([node.left, *node.comparators]), strict=True):
            build = self.number
            for one, other in ((left, right), (right, left)):
                if type(op) in _EQUALITIES and (word := _word(other)) is not None:
                    self._expression.words.add((name_in(one), word.lower()))
                    build = self._operand
            links.append((_COMPARISONS[type(op)], build(left), build(right)))
        return lambda values: all(compare(left(values), right(values)) for compare, left, right in links)
