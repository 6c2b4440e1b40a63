"""What the template reader says that a template does, against what Jinja2 renders."""

import json
import random
from contextlib import suppress

import pytest
from jinja2.sandbox import SandboxedEnvironment

from wattville.messaging.mqtt.home_assistant.templates import (
    UnreadableTemplate,
    parse_command_template,
    parse_value_template,
)

JINJA = SandboxedEnvironment()
JINJA.filters |= {"multiply": lambda a, b: float(a) * b, "from_json": json.loads, "is_defined": lambda a: a}
JINJA.globals["float"] = float
DATA = {"p": 742.5, "ENERGY": {"Power": [40, 12.25]}, "0": {"value": -3.5}, "a b": 7, "on": True, "off": False, "n": 2}


def rendered(template, data):
    return JINJA.from_string(template).render(value=json.dumps(data), value_json=data).strip()


def found_by(lookup, data):
    for key in lookup.path:
        data = data[key]
    return lookup.meaning(data) if lookup.words else data * lookup.scale + lookup.offset


@pytest.mark.parametrize(
    "template",
    [
        "{{ value_json.p }}",
        '{{value_json["ENERGY"]["Power"][1]}}',
        "{{ value_json.ENERGY.Power.0 }}",
        "{{ value_json['0'].value | float(0) * -1 }}",
        "{{ value_json['a b'] | int(default=0) / 10 }}",
        "{{ value_json.get('p', 0) | multiply(0.001) }}",
        "{{ (value | from_json).p | is_defined }}",
        "{{ (float(value_json.p) - 32) * 5 / 9 }}",
        "{{ 100 - value_json.p | default(0) }}",
        "{{value_json['p'] if value_json['p'] is defined else 0}}",
        "{{ value_json.p if value_json.p else 0 }}",
        "{{ 0 if value_json.ENERGY is undefined or value_json.p is none else value_json.p }}",
        "{% if value_json is defined and 'p' in value_json and value_json.p != None %}{{ value_json.p }}{% endif %}",
        "{% if value_json.p is not none %}\n {{ value_json.p }}\n{% else %}{{ this.state }}{% endif %}",
        "{% set watts = value_json.p | float %} {{ (watts / 1000) | round(4) }}",
        "{% if value_json.on %}true{% else %}false{% endif %}",
        "{{ 'ON' if not value_json.off else 'OFF' }}",
        "{{ 'ON' if value_json.on == 1 else 'OFF' }}",
        "{{ 'ON' if value_json.n != 2 else 'OFF' }}",
        "{% if value_json.n == 1 %}heat{% elif value_json.n == 2 %}cool{% else %}off{% endif %}",
        "{% set words = {None: None, 1: 'heating', 2: 'idle'} %}{{ words[value_json.n] }}",
        "{{ {1: 'heating'}.get(value_json.n, 'idle') }}",
    ],
)
def test_a_value_template_gives_what_jinja_renders(template):
    ours, theirs = found_by(parse_value_template(template), DATA), rendered(template, DATA)
    assert ours == (theirs if isinstance(ours, str) else pytest.approx(float(theirs)))


@pytest.mark.parametrize(
    ("template", "why"),
    [
        ("{{ value_json.volts * value_json.amps }}", "combines several values"),
        ("{{ value * 1000 }}", "calculates with text"),  # which Jinja would repeat
        ("{{ value_json.p | abs }}", "filter 'abs'"),
        ("{{ value | int(0, 16) }}", "filter 'int'"),
        ("{{ value.split(',')[2] }}", "more than pick"),
        ("{{ 1000 / value_json.p }}", "divides by a value"),
        ("{{ value_json.p if value_json.id == 3 else 0 }}", "condition"),
        ("{{ value_json.p if value_json.p > 5 else 0 }}", "more than pick"),
        ("{{ value_json.values.p }}", "more than pick"),  # a method of the dict
        ("{{ 'ON' if value else 'OFF' }}", "whether text is empty"),
        ("{{ states('sensor.other') }}", "more than pick"),
        ("{{ value_json.p }}000", "joins"),
        ("{% for each in value_json %}{{ each }}{% endfor %}", "statement"),
        ("{{ 9 ** 9 ** 9 ** 9 }}", "more than pick"),
        ("{{ value_json.p * 1e308 * 1e308 }}", "too large"),
        ("{{ value_json.p ", "not valid"),
        pytest.param("{{" + "(" * 490 + "1" + ")" * 490 + "}}", "not valid", id="deep"),
    ],
)
def test_any_other_is_refused_with_the_reason(template, why):
    with pytest.raises(UnreadableTemplate, match=why):
        parse_value_template(template)


ATOMS = ["value_json.p", "value_json['ENERGY'].Power[1]", "value_json.n", "value_json.off", "3", "0.25", "0", "2"]
FORMS = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "(-{})", "({} | float)", "({} | default({}))"]
FORMS += ["({0} if {0} is defined else {1})", "({1} if {0} is none else {0})", "({} if {} else {})"]
FORMS += ["({} if {} == 2 else {})", "({} if not {} else {})"]


def expression(chance, depth):
    if depth == 0 or chance.random() < 0.3:
        return chance.choice(ATOMS)
    return chance.choice(FORMS).format(*(expression(chance, depth - 1) for _ in range(3)))


def test_whatever_is_accepted_agrees_with_jinja():
    chance, compared = random.Random(1), 0
    for template in dict.fromkeys(f"{{{{ {expression(chance, 3)} }}}}" for _ in range(4000)):
        with suppress(UnreadableTemplate, ZeroDivisionError):  # the second from a default that is not used
            if lookup := parse_value_template(template):
                theirs = float(rendered(template, DATA).replace("False", "0"))
                assert float(found_by(lookup, DATA)) == pytest.approx(theirs), template
                compared += 1
    assert compared > 200


@pytest.mark.parametrize(
    ("template", "value"),
    [
        ("{{ value }}", 7),
        ('{"limit": {{ (value * 1000) | int }}, "keep": false}', 2.5),
        ("setpoint {{ (value + 0.5) | round(1) }} C", 20),
        ("""{"relay":{% if value == 'ON' %}true{% else %}false{% endif %}}""", "OFF"),
        ("{{ {'heat': 'manual', 'off': 'pause'}[value] }}", "heat"),
    ],
)
def test_a_command_template_gives_what_jinja_renders(template, value):
    payload, lookup = parse_command_template(template)
    ours = lookup.meaning(value) if lookup.words else f"{value * lookup.scale + lookup.offset:g}"
    assert payload.replace("{value}", ours) == JINJA.from_string(template).render(value=value)


@pytest.mark.parametrize("template", ["ON", "{{ value }},{{ value }}", "{{ value.x }}", "{{ value_json }}"])
def test_a_command_must_hold_its_value_once(template):
    with pytest.raises(UnreadableTemplate):
        parse_command_template(template)
