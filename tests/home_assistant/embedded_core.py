"""Home Assistant's core, run by its own Python and driven by lines of JSON: `embedded_core.py FOLDER BROKER_PORT`.

It has only the integrations that are tested, and so no analytics and no network discovery.
"""

import asyncio
import json
import logging
import os
import re
import socket
import sys
import traceback
from concurrent.futures import Future
from datetime import timedelta
from pathlib import Path
from unittest.mock import AsyncMock

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.components import http, recorder
from homeassistant.components.energy import data as energy_data
from homeassistant.components.energy import validate
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.components.sensor import recorder as sensor_statistics
from homeassistant.helpers import entity_registry
from homeassistant.helpers import recorder as recorder_helper
from homeassistant.setup import async_setup_component
from homeassistant.util import dt

COMPLAINTS = []


class Complaints(logging.Handler):
    def emit(self, record):
        is_about_speed = re.search(r"\b(took|taking)\b", record.getMessage())  # which a busy machine causes
        if record.name.startswith("homeassistant") and not is_about_speed:
            COMPLAINTS.append(self.format(record))


class CompileAll(RecorderTask):
    """As the recorder does every five minutes, but for one period that ends now."""

    def __init__(self, began):
        self.began, self.sums = began, Future()

    def run(self, instance):
        with recorder_helper.session_scope(session=instance.get_session()) as session:
            end = dt.utcnow() + timedelta(seconds=1)
            compiled = sensor_statistics.compile_statistics(instance.hass, session, self.began, end, {})
            for each in compiled.platform_stats:  # which the validator looks for
                instance.statistics_meta_manager.update_or_add(session, each["meta"], compiled.current_metadata)
        self.sums.set_result(
            {each["meta"]["statistic_id"]: each["stat"].get("sum") for each in compiled.platform_stats}
        )


class Core:
    """Each public method is a request."""

    def __init__(self, hass):
        self.hass, self.began = hass, dt.utcnow()

    async def entities(self):
        """By domain and unique id."""
        found = {}
        for entry in entity_registry.async_get(self.hass).entities.values():
            if state := self.hass.states.get(entry.entity_id):
                about = {"entity_id": entry.entity_id, "state": state.state}
                found[f"{entry.domain}.{entry.unique_id}"] = {**state.attributes, **about}
        return found

    async def call(self, entity_id, service, data):
        domain = entity_id.partition(".")[0]
        await self.hass.services.async_call(domain, service, {"entity_id": entity_id, **data}, blocking=True)

    async def complaints(self):
        found, COMPLAINTS[:] = COMPLAINTS[:], []
        return found

    async def energy_issues(self, preferences):
        """What the Energy dashboard says of these preferences."""
        checked = {
            "energy_sources": energy_data.ENERGY_SOURCE_SCHEMA(preferences["energy_sources"]),
            "device_consumption": [*map(energy_data.DEVICE_CONSUMPTION_SCHEMA, preferences["device_consumption"])],
        }
        await (await energy_data.async_get_manager(self.hass)).async_update(checked)
        await self.sums()
        result = (await validate.async_validate(self.hass)).as_dict()
        return [issue for group in result.values() for issues in group for issue in issues]

    async def sums(self):
        """Of the statistics, over all that has been recorded."""
        instance = recorder.get_instance(self.hass)
        await self.hass.async_block_till_done()
        await instance.async_block_till_done()

        instance.queue_task(task := CompileAll(self.began))
        return await asyncio.wrap_future(task.sums)


async def start(folder, port):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run it in a network namespace of its own"
    http.async_get_source_ip = AsyncMock(return_value="127.0.0.1")  # it would look for a route to a public address
    recorder.Recorder.async_periodic_statistics = lambda *_: None  # `sums` does it, whatever the time of day
    (folder / "configuration.yaml").write_text("{}")
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    recorder_helper.async_initialize_recorder(hass)
    config = {"http": {"server_host": ["127.0.0.1"]}, "recorder": {"commit_interval": 0}}
    for name in ("http", "recorder", "sensor", "energy"):
        assert await async_setup_component(hass, name, config), name
    await hass.async_start()
    entry = config_entries.ConfigEntry(
        data={"broker": "127.0.0.1", "port": port, "protocol": "5"},
        domain="mqtt",
        title="test",
        source="user",
        version=2,
        minor_version=1,
        options={},
        unique_id=None,
        discovery_keys={},
        subentries_data=None,
    )
    await hass.config_entries.async_add(entry)
    assert entry.state is config_entries.ConfigEntryState.LOADED
    return hass


async def serve(folder, port):
    logging.basicConfig(level=logging.WARNING, handlers=[logging.StreamHandler(), Complaints()])
    hass = await start(Path(folder), int(port))
    handler = Core(hass)
    COMPLAINTS.clear()
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        try:
            answer = {"answer": await asyncio.wait_for(getattr(handler, name)(*arguments), 120)}
        except Exception:
            answer = {"error": traceback.format_exc()}
        print(json.dumps(answer, default=str), flush=True)


async def main():
    """It ends abruptly, since the recorder's thread would otherwise keep a core that failed alive."""
    try:
        await serve(*sys.argv[1:])
    except Exception:
        traceback.print_exc()
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(main())
