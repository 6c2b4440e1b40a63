"""A formula over columns gives each site what the formula alone would."""

import random

import numpy as np
import pytest

from wattville.base.expression_columns import evaluate
from wattville.base.expressions import NoValueError, parse_expression

SITES = 24
NUMBERS = [0.0, -0.0, 1.0, -2.5, 0.1, 3.0, 1e200, np.nan]


def formula(draw, depth):
    if depth == 0 or draw.random() < 0.1:
        return draw.choice(["a.x", "a.y", "'b-1'.c.z", "a.on", "hour", "0", "2.5", "true", "(a.mode == 'heat')"])
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} % {})", "({} ^ {})", "(-{})", "(not {})"]
    forms += ["({} and {})", "({} or {} or {})", "({} < {})", "({} <= {} != {})", "({} == {})", "({} if {} else {})"]
    forms += ["min({}, {})", "MAX({}, {}, {})", "clip({}, {}, {})", "abs({})", "sqrt({})", "log({})", "round({})"]
    return draw.choice([*forms, "max(a.x)", "mean({}, {})"]).format(*(formula(draw, depth - 1) for _ in range(3)))


def alone(expression, columns, place):
    own = {
        name: None if np.broadcast_to(lacks, SITES)[place] else np.broadcast_to(values, SITES)[place].item()
        for name, (values, lacks) in columns.items()
    }
    try:
        return repr(expression(own))
    except NoValueError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas(seed):
    draw, with_value = random.Random(seed), 0
    for _ in range(60):
        pool = NUMBERS[: draw.choice([6, 8])]
        numbers = {name: np.array(draw.choices(pool, k=SITES)) for name in [("a", "x"), ("a", "y"), ("b-1", "c", "z")]}
        columns = {name: (each, bool(np.isnan(each).any()) and np.isnan(each)) for name, each in numbers.items()}
        columns["a", "on"] = np.array(draw.choices([True, False], k=SITES)), False
        columns["a", "mode"] = np.array(draw.choices(["heat", "off"], k=SITES)), False
        columns["hour",] = 7.25, False
        text = formula(draw, 3)
        expression = parse_expression(draw.choice([text, f"'off' if {text} else a.mode", f"'off' if {text} else 1"]))
        wanted = np.array(draw.choices([True, True, False], k=SITES))
        values, faults = evaluate(expression, columns, wanted)
        values = np.broadcast_to(values, SITES).tolist()
        for place in np.flatnonzero(wanted).tolist():
            assert faults.get(place, repr(values[place])) == alone(expression, columns, place), expression.text
        assert wanted[list(faults)].all()
        with_value += wanted.sum() - len(faults)
    assert with_value > 400
