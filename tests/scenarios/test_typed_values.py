"""What is typed into a form means one thing, or is refused."""

import pytest

import wattville as wv
from wattville.scenarios.typed_values import read_rows, read_typed

NUMBER, TEXT = {"type": "number"}, {"type": "string"}
NUMBERS = {"type": "array", "items": NUMBER}
PRICE = {"anyOf": [NUMBER, {"type": "array", "items": {"type": "object"}}, {"type": "object"}]}
NAMES = {"anyOf": [{"type": ["string", "integer", "array"]}, {"type": "null"}]}
TAG = {"type": ["string", "number", "boolean"]}


@pytest.mark.parametrize(
    ("text", "schema", "value"),
    [
        ("0,05", PRICE, 0.05),
        ("0,125", PRICE, 0.125),
        ("−7,5", NUMBER, -7.5),
        ("1e3", {}, 1000.0),
        ("{uniform: [1, 2]}", {}, {"uniform": [1, 2]}),
        ("3,5; 7,5", NUMBERS, [3.5, 7.5]),
        ("3,5\t7\r", NUMBERS, [3.5, 7]),
        ("1,5\r\n2", NUMBERS, [1.5, 2]),
        ("3,5;", NUMBERS, [3.5]),
        ("3, 5, 7.5", NUMBERS, [3, 5, 7.5]),
        ("0.1,0.2", NUMBERS, [0.1, 0.2]),
        ("[3,5]", NUMBERS, [3, 5]),
        ("4", NUMBERS, [4]),
        ("6,7,8", NAMES, [6, 7, 8]),
        ("Day; Usage, kWh", NAMES, ["Day", "Usage, kWh"]),
        ('"Usage, kWh"', NAMES, "Usage, kWh"),
        ("007; 1.10; true", NAMES, ["007", "1.10", "true"]),
        ("Date/Time", NAMES, "Date/Time"),
        ("Day", {"type": ["boolean", "array"]}, ["Day"]),
        ("true", {"type": ["boolean", "array"]}, True),
        ("'home-3'.pv.power_kw", TEXT, "'home-3'.pv.power_kw"),
        ("1,5", TEXT, "1,5"),
        ("01067", TAG, "01067"),
        ("1,5", TAG, 1.5),
        ("a.b = 1; a.c = min(1,2)", {}, "a.b = 1; a.c = min(1,2)"),
    ],
)
def test_text_is_read_by_what_its_field_takes(text, schema, value):
    assert repr(read_typed(text, schema)) == repr(value)


@pytest.mark.parametrize(
    ("text", "schema", "reason"),
    [
        ("1,500", NUMBER, "Write 1500 or 1.5"),
        ("1,500", {"type": "integer"}, "Write 1500 or 1.5"),
        ("1.234,5", NUMBER, "thousands mark"),
        ("1,234.5", NUMBERS, "thousands mark"),
        ("3,5", NUMBERS, "decimal mark or separate"),
        ("3,5,7,5", NUMBERS, "decimal mark or separate"),
        ("3,5, 7", NUMBERS, "decimal mark or separate"),
        ("1\t\t3", NUMBERS, "item 2 .* is empty"),
        ("[7", {}, "Close each bracket"),
        ("{a: 1, a: 2}", {}, "given twice"),
    ],
)
def test_text_that_could_mean_two_things_is_refused(text, schema, reason):
    with pytest.raises(wv.InputError, match=reason):
        read_typed(text, schema)


def test_pasted_rows_are_read_column_by_column():
    row = {"properties": {"from": TEXT, "price": NUMBER, "months": NAMES}}
    rows = read_rows("from;price;months\r\n17:00;0,45;1,2\r\n;0,2;\r\n", row)
    assert rows == [{"from": "17:00", "price": 0.45, "months": [1, 2]}, {"price": 0.2}]
    with pytest.raises(wv.InputError, match="row 1 has a cell under no key"):
        read_rows("from,price\n17:00,0,45", row)
