"""Discovery messages in the forms that each project's source builds, with made-up names and values.

A sample has its configs, the messages that its device then sends, and the role and readings that those mean.
"""

import json
from typing import NamedTuple

import wattville as wv


class Sample(NamedTuple):
    configs: dict
    says: dict
    role: str
    readings: dict

    def messages(self):
        return [(topic, encoded(payload)) for topic, payload in (self.configs | self.says).items()]


def encoded(payload):
    return (payload if isinstance(payload, str) else json.dumps(payload)).encode()


def announced(node, shared, **entities):
    """Each keyword is `PLATFORM__OBJECT`."""
    return {
        f"homeassistant/{key.replace('__', f'/{node}/')}/config": {"uniq_id": f"{node}_{key}"} | shared | own
        for key, own in entities.items()
    }


def sensor(name, topic, unit, template=None):
    return {"name": name, "stat_t": topic, "unit_of_meas": unit} | ({"val_tpl": template} if template else {})


def zigbee(name, **entities):
    topics = ["zigbee2mqtt/bridge/state", f"zigbee2mqtt/{name}/availability"]
    shared = {
        "device": {"identifiers": [f"zigbee2mqtt_{name}"], "name": name},
        "availability": [{"topic": each, "value_template": "{{ value_json.state }}"} for each in topics],
        "availability_mode": "all",
    }
    return announced(name, shared, **entities), dict.fromkeys(topics, '{"state":"online"}')


def zigbee_key(name, key, /, **more):
    return {"state_topic": f"zigbee2mqtt/{name}", "value_template": f'{{{{ value_json["{key}"] }}}}'} | more


def ems_esp(name, key, unit):
    template = f"{{{{value_json['{key}'] if value_json['{key}'] is defined else 0}}}}"
    presence = f"{{{{'online' if value_json['{key}'] is defined else 'offline'}}}}"
    topic = "ems-esp/boiler_data"
    return sensor(name, topic, unit, template) | {"avty": [{"t": topic, "val_tpl": presence}], "avty_mode": "all"}


def opendtu_limit(name, command, unit):
    return sensor(name, "solar/1161/status/limit_absolute", unit) | {"cmd_t": f"solar/1161/cmd/{command}", "max": 2250}


_PLUG, _PLUG_ONLINE = zigbee(
    "washer",
    sensor__power=zigbee_key("washer", "power", unit_of_measurement="W", device_class="power"),
    sensor__energy=zigbee_key("washer", "energy", unit_of_measurement="kWh"),
    switch__switch=zigbee_key("washer", "state", name=None, command_topic="zigbee2mqtt/washer/set"),
    switch__child_lock=zigbee_key("washer", "lock", name="Child lock", command_topic="zigbee2mqtt/washer/set/lock"),
)
_HEATER, _HEATER_ONLINE = zigbee(
    "hall",
    climate__climate={
        "name": None,
        "temperature_unit": "C",
        "temp_step": 0.5,
        "modes": ["off", "heat", "cool"],
        "current_temperature_topic": "zigbee2mqtt/hall",
        "current_temperature_template": '{{ value_json["local_temperature"] }}',
        "action_topic": "zigbee2mqtt/hall",
        "action_template": "{% set values = {None:None,'idle':'idle','heat':'heating','cool':'cooling'} %}"
        '{{ values[value_json["running_state"]] }}',
    }
    | {
        f"temperature_{end}_{key}": text
        for end, name in [("low", "occupied_heating_setpoint"), ("high", "occupied_cooling_setpoint")]
        for key, text in [
            ("state_topic", "zigbee2mqtt/hall"),
            ("state_template", f'{{{{ value_json["{name}"] }}}}'),
            ("command_topic", f"zigbee2mqtt/hall/set/{name}"),
        ]
    },
)
_HEISHAMON = "panasonic_heat_pump/main"

SAMPLES = {
    "esphome_in_kw": Sample(
        announced(
            "garage",
            {"avty_t": "garage/status", "dev": {"ids": "a4cf12", "name": "Garage", "mf": "espressif"}},
            sensor__power=sensor("Power", "garage/sensor/power/state", "kW"),
            sensor__apparent_power=sensor("Apparent Power", "garage/sensor/apparent_power/state", "VA"),
            sensor__max_power=sensor("Max Power", "garage/sensor/max_power/state", "kW"),
            switch__outlet={"name": "Outlet", "stat_t": "garage/switch/outlet/state"}
            | {"cmd_t": "garage/switch/outlet/command"},
        ),
        {"garage/status": "online", "garage/sensor/power/state": "1.234", "garage/switch/outlet/state": "ON"}
        | {"garage/sensor/max_power/state": "3"},
        "plug",
        {"power_kw": 1.234, "on": True, "online": True},
    ),
    "zigbee_plug": Sample(
        _PLUG,
        _PLUG_ONLINE | {"zigbee2mqtt/washer": {"power": 74, "energy": 8.21, "state": "ON", "lock": "OFF"}},
        "plug",
        {"power_kw": 0.074, "counter_kwh": 8.21, "on": True, "online": True},
    ),
    "zigbee_thermostat": Sample(
        _HEATER,
        _HEATER_ONLINE
        | {
            "zigbee2mqtt/hall": {"local_temperature": 19.5, "running_state": "heat"}
            | {"occupied_heating_setpoint": 21, "occupied_cooling_setpoint": 26}
        },
        "thermostat",
        {"temperature_c": 19.5, "heating_setpoint_c": 21, "cooling_setpoint_c": 26, "call": "heat"},
    ),
    "tasmota_with_set_option_19": Sample(
        announced(
            "17E7AE",
            {"~": "tele/dryer/", "avty_t": "~LWT", "pl_avail": "Online", "pl_not_avail": "Offline"}
            | {"dev": {"ids": ["17E7AE"], "name": "Dryer"}},
            sensor__power=sensor("Dryer ENERGY Power", "~SENSOR", "W", "{{value_json['ENERGY']['Power']}}"),
            sensor__today=sensor("Dryer ENERGY Today", "~SENSOR", "kWh", "{{value_json['ENERGY']['Today']}}"),
            switch__relay={"name": "Dryer", "stat_t": "~STATE", "val_tpl": "{{value_json.POWER}}"}
            | {"cmd_t": "cmnd/dryer/POWER"},
        ),
        {"tele/dryer/LWT": "Online", "tele/dryer/STATE": {"POWER": "ON"}}
        | {"tele/dryer/SENSOR": {"ENERGY": {"Power": 1850, "Today": 0.4, "Total": 91.5}}},
        "plug",
        {"power_kw": 1.85, "counter_kwh": 91.5, "on": True},
    ),
    "opendtu": Sample(
        announced(
            "dtu_1161",
            {"dev": {"name": "Balcony", "ids": "1161", "mf": "OpenDTU", "mdl": "HM-800"}},
            sensor__ch0_Power=sensor("Power", "solar/1161/0/power", "W"),
            sensor__ch0_PowerDC=sensor("PowerDC", "solar/1161/0/powerdc", "W"),
            sensor__ch1_Power=sensor("CH1 Power", "solar/1161/1/power", "W"),
            sensor__ch0_YieldTotal=sensor("YieldTotal", "solar/1161/0/yieldtotal", "kWh"),
            number__kept=opendtu_limit("Limit Persistent Absolute", "limit_persistent_absolute", "W"),
            number__limit=opendtu_limit("Limit NonPersistent Absolute", "limit_nonpersistent_absolute", "W"),
        ),
        {"solar/1161/0/power": "412.6", "solar/1161/0/powerdc": "431", "solar/1161/1/power": "215"},
        "pv",
        {"power_kw": -0.4126},
    ),
    "ems_esp_heat_pump": Sample(
        announced(
            "ems-esp",
            {"dev": {"ids": ["ems-esp-boiler"], "name": "ems-esp Boiler"}},
            sensor__hpcurrpower=ems_esp("Compressor current power", "hpcurrpower", "W"),
            sensor__hppower=ems_esp("Compressor power output", "hppower", "kW"),
            sensor__dhw_curtemp=ems_esp("dhw Current intern temperature", "curtemp", "°C"),
        ),
        {"ems-esp/boiler_data": {"hpcurrpower": 910, "hppower": 3.4, "curtemp": 48.5}},
        "heat_pump",
        {"power_kw": 0.91, "heat_kw": 3.4},
    ),
    "heishamon": Sample(
        announced(
            "heishamon",
            {"dev": {"ids": "heishamon", "name": "Aquarea", "mf": "Panasonic"}},
            **{
                f"sensor__{key}": sensor(key.replace("_", " "), f"{_HEISHAMON}/{key}", "W")
                for key in ("Heat_Power_Consumption", "DHW_Power_Consumption", "Heat_Power_Production")
            },
            switch__state={"name": "Heatpump State", "stat_t": f"{_HEISHAMON}/Heatpump_State", "pl_on": 1, "pl_off": 0}
            | {"cmd_t": "panasonic_heat_pump/commands/SetHeatpump"},
        ),
        {f"{_HEISHAMON}/Heat_Power_Consumption": "800", f"{_HEISHAMON}/DHW_Power_Consumption": "200"}
        | {f"{_HEISHAMON}/Heat_Power_Production": "3200", f"{_HEISHAMON}/Heatpump_State": "1"},
        "heat_pump",
        {"power_kw": 1.0, "heat_kw": 3.2, "on": True},
    ),
    "p1_meter_in_one_config": Sample(
        {
            "homeassistant/device/p1/config": {
                "dev": {"ids": "p1", "name": "Meter", "mdl": "DSMR reader"},
                "o": {"name": "reader"},
                "stat_t": "p1/telegram",
                "cmps": {
                    key: {"p": "sensor", "uniq_id": f"p1_{key}", "name": key, "unit_of_meas": unit}
                    | {"val_tpl": f"{{{{ value_json.{key} | float(0) }}}}"}
                    for key, unit in (
                        dict.fromkeys(("power_delivered", "power_returned", "power_delivered_l1"), "kW")
                        | dict.fromkeys(("energy_delivered", "energy_returned"), "Wh")
                    ).items()
                },
            }
        },
        {
            "p1/telegram": {"power_delivered": 0.1, "power_returned": 0.92, "power_delivered_l1": 0.1}
            | {"energy_delivered": 5120400, "energy_returned": 77000}
        },
        "meter",
        {"power_kw": -0.82, "counter_kwh": 5120.4, "returned_kwh": 77},
    ),
    "water_heater_in_fahrenheit": Sample(
        announced(
            "tank",
            {"~": "cellar/tank", "dev": {"cns": [["mac", "02:00:00:00:00:01"]], "name": "Tank"}},
            water_heater__tank={"name": None, "temp_unit": "F", "curr_temp_t": "~/state", "temp_stat_t": "~/state"}
            | {"curr_temp_tpl": "{{ value_json.top / 10 }}", "temp_stat_tpl": "{{ value_json.get('target') }}"}
            | {"temp_cmd_t": "~/set", "temp_cmd_tpl": '{"target": {{ value | round(0) | int }} }'},
        ),
        {"cellar/tank/state": {"top": 1220, "target": 131}},
        "water_heater",
        {"temperature_c": 50, "setpoint_c": 55},
    ),
    "wallbox": Sample(
        announced(
            "box",
            {"dev": {"ids": "box", "name": "Drive", "mdl": "Wallbox 11"}},
            sensor__power=sensor("Power", "box/state", "kW", "{{ (value_json.nrg[2] | float / 100) | round(2) }}")
            | {"exp_aft": 90},
            number__limit=sensor("Charging current", "box/state", "A", "{{ value_json.ma / 1000 }}")
            | {"cmd_t": "box/set", "cmd_tpl": '{"ma":{{ (value * 1000) | int }}}', "min": 6, "max": 16},
            switch__allow={"name": None, "stat_t": "box/state", "cmd_t": "box/set"}
            | {"val_tpl": "{{ 'ON' if value_json.blocked == 0 else 'OFF' }}"}
            | {"cmd_tpl": """{"blocked":{% if value == 'ON' %}0{% else %}1{% endif %}}"""},
        ),
        {"box/state": {"nrg": [230, 16, 368], "ma": 16000, "blocked": 0}},
        "ev_charger",
        {"power_kw": 3.68, "limit_a": 16, "on": True},
    ),
}


def wiring_of(entry):
    """As a scenario with this entry gives it, which must be valid."""
    needed = {"building": {}} if entry.get("role") == "heat_pump" else {}
    spec = wv.load({"sites": {"a": {"devices": needed | {"found": entry}}}}).file.sites["a"].devices["found"]
    return spec.agent_class._wire(spec.settings)
