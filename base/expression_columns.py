"""Works out a formula for many sites at once. Each gets the bits that the formula alone would give it.

Only what NumPy rounds exactly as Python does is done by columns. A site on which anything lacks a finite value, and
any part of a formula that has no such form, is left to the formula itself.
"""

import ast
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from wattville.base.expressions import Expression, Name, NoValueError, expression_of, name_in

Known = tuple[Any, Any]
"""A column or one value for all, and where it is in doubt."""
Columns = Mapping[Name, Known]
_Evaluator = Callable[[Columns], Known]

_FEWEST = 12  # fewer sites are quicker one by one
_OPERATORS: dict[type, Any] = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide}
_OPERATORS |= {ast.USub: np.negative, ast.UAdd: np.positive}
_COMPARISONS: dict[type, Any] = {ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal}
_COMPARISONS |= {ast.Gt: np.greater, ast.GtE: np.greater_equal}


def _least(*values: Any) -> Any:
    """Of equals the first, as in Python, since 0 and -0 differ."""
    return reduce(lambda least, each: np.where(each < least, each, least), values)


def _most(*values: Any) -> Any:
    return reduce(lambda most, each: np.where(each > most, each, most), values)


_FUNCTIONS: dict[str, Any] = {"abs": np.abs, "sqrt": np.sqrt, "min": _least, "max": _most}
_FUNCTIONS["clip"] = lambda x, low, high: _least(high, _most(low, x))


def evaluate(formula: Expression, columns: Columns, wanted: np.ndarray) -> tuple[Any, dict[int, str]]:
    """Its values on the wanted sites, and why it has none on some of them. A doubtful input has no value."""
    if len(wanted) >= _FEWEST:
        with np.errstate(all="ignore"):
            values, doubtful = _evaluator_of(formula.source)(columns)
        left = np.flatnonzero(wanted & doubtful) if doubtful is not False else np.empty(0, dtype=int)
        if not len(left):
            return values, {}
    else:
        values, left = None, wanted.nonzero()[0]
    results, faults = _one_by_one(formula, columns, left)
    values = np.full(len(wanted), values, dtype=object)
    values[left] = results
    return values, faults


def _one_by_one(formula: Expression, columns: Columns, places: np.ndarray) -> tuple[list[Any], dict[int, str]]:
    results, faults = [], {}
    for place in places.tolist():
        own = {name: None if _at(columns[name][1], place) else _at(columns[name][0], place) for name in formula.names}
        try:
            results.append(formula(own))
        except NoValueError as error:
            results.append(None)
            faults[place] = str(error)
    return results, faults


def _at(column: Any, place: int) -> Any:
    return column.item(place) if isinstance(column, np.ndarray) else column


@lru_cache(maxsize=4096)
def _evaluator_of(source: str) -> _Evaluator:
    return _build(ast.parse(source, mode="eval").body)


def _build(node: ast.expr) -> _Evaluator:
    formula = expression_of("", node)
    match node:
        case _ if not formula.names:
            return _constant(formula)
        case ast.Name() | ast.Attribute():
            name = name_in(node)
            return lambda columns: columns[name]
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _arithmetic(_OPERATORS[type(op)], [left, right])
        case ast.UnaryOp(ast.Not(), operand):
            return _unless([_build(operand)], stops_at=True, otherwise=True)
        case ast.UnaryOp(op, operand):
            return _arithmetic(_OPERATORS[type(op)], [operand])
        case ast.Call(ast.Name(id=name), arguments) if name.lower() in _FUNCTIONS:
            return _arithmetic(_FUNCTIONS[name.lower()], arguments)
        case ast.BoolOp(op, operands):
            is_or = isinstance(op, ast.Or)
            return _unless([_build(each) for each in operands], stops_at=is_or, otherwise=not is_or)
        case ast.Compare(left, ops, rights):
            sides = pairwise(map(_build, [left, *rights]))
            links = [_comparison(_COMPARISONS[type(op)], *pair) for op, pair in zip(ops, sides, strict=True)]
            return _unless(links, stops_at=False, otherwise=True) if links[1:] else links[0]
        case ast.IfExp(test, body, orelse):
            return _choice(_build(test), _build(body), _build(orelse))
    return _by_formula(formula)


def _constant(formula: Expression) -> _Evaluator:
    try:
        known = formula({}), False
    except NoValueError:
        known = 0.0, True
    return lambda _: known


def _by_formula(formula: Expression) -> _Evaluator:
    def evaluator(columns: Columns) -> Known:
        count = max(np.size(columns[name][0]) for name in formula.names)
        values = np.array(_one_by_one(formula, columns, np.arange(count))[0], dtype=float)
        return (values, np.isnan(values)) if count > 1 else (values.item(), bool(np.isnan(values)[0]))

    return evaluator


def _arithmetic(function: Callable[..., Any], arguments: list[ast.expr]) -> _Evaluator:
    parts = [_build(each) for each in arguments]

    def evaluator(columns: Columns) -> Known:
        values, doubts = zip(*[part(columns) for part in parts], strict=True)
        result = function(*[np.asarray(each, dtype=float) for each in values])
        return result, reduce(np.logical_or, [each for each in doubts if each is not False], ~np.isfinite(result))

    return evaluator


def _comparison(compare: Callable[[Any, Any], Any], left: _Evaluator, right: _Evaluator) -> _Evaluator:
    def evaluator(columns: Columns) -> Known:
        (one, first_doubt), (other, second_doubt) = left(columns), right(columns)
        return compare(one, other), first_doubt | second_doubt

    return evaluator


def _unless(parts: list[_Evaluator], stops_at: bool, otherwise: bool) -> _Evaluator:
    """`otherwise`, unless the truth of some part is `stops_at`. What comes after that part does not count."""

    def evaluator(columns: Columns) -> Known:
        goes_on, doubtful = np.True_, False
        for part in parts:
            values, doubt = part(columns)
            doubtful = doubtful if doubt is False else doubtful | (goes_on & doubt)
            goes_on = goes_on & (np.asarray(values, dtype=bool) != stops_at)
        return goes_on == otherwise, doubtful

    return evaluator


def _choice(test: _Evaluator, then: _Evaluator, otherwise: _Evaluator) -> _Evaluator:
    def evaluator(columns: Columns) -> Known:
        (holds, doubt), (one, first_doubt), (other, second_doubt) = test(columns), then(columns), otherwise(columns)
        one, other = np.asarray(one), np.asarray(other)
        if one.dtype.kind != other.dtype.kind:  # so that a flag does not become a number, nor a number a word
            one, other = one.astype(object), other.astype(object)
        return np.where(holds, one, other), doubt | np.where(holds, first_doubt, second_doubt)

    return evaluator
