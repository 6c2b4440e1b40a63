import json

import jsonschema
import pytest

from support import site
from wattville.agents.registry import find_kind
from wattville.scenarios.reference import first_sentence, json_schema


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft7Validator(json.loads(json_schema()))


@pytest.mark.parametrize(
    ("keys", "valid"),
    [
        ({"profile": "opendtu", "kwp": 0.8}, True),
        ({"role": "battery", "capacity_kwh": {"uniform": [5, 10]}}, True),
        ({"role": "ev_charger", "phases": 3, "trip_kwh": 8}, True),
        ({"role": "thermostat", "heating_setpoint_c": 19}, True),
        ({"role": "pv", "kwp": -1}, False),
        ({"role": "battery", "capcity_kwh": 5}, False),
    ],
)
def test_an_editor_knows_the_nameplate_of_a_real_device(validator, keys, valid):
    assert validator.is_valid(site({"mine": {"kind": "mqtt", "topic": "x", **keys}})) == valid


def test_the_list_of_kinds_shows_a_link_as_its_words():
    assert first_sentence(find_kind("mqtt")) == "A real device that takes part over MQTT, in a live run"
