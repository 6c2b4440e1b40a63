"""`live`: starts a run in the background."""

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

from wattville.agents.devices.real.real import Real
from wattville.base.errors import invalid
from wattville.messaging.mqtt.client import File, MQTTClient, parse_access
from wattville.messaging.mqtt.own_broker import OwnBroker
from wattville.runtime.live.access import broker_faults, find_password
from wattville.runtime.live.bridge import OFFLINE, SENDER, Bridge, check_exposed, check_prefix
from wattville.runtime.live.checkpoint import CheckpointWriter
from wattville.runtime.live.feeds import check_feeds, start_feeds
from wattville.runtime.live.gateways import Gateways
from wattville.runtime.live.handle import Live
from wattville.runtime.live.home_assistant import HomeAssistant
from wattville.runtime.live.lockstep import Lockstep
from wattville.runtime.live.lookout import Adoption, Lookout, check_adoption
from wattville.runtime.live.paced import PacedSimulation, parse_speed
from wattville.runtime.live.resuming import has_recording, never_got_going, resumed, scenario_to_resume, source_of
from wattville.scenarios.loader import Scenario, Source, load

_LAST_DELIVERY_S = 0.1
USUAL_ADOPT_LIMIT = 20


def live(
    scenario: Source,
    set: Mapping[str, Any] | None = None,
    *,
    speed: float | str | None = None,
    now: bool = False,
    forever: bool = False,
    paused: bool = False,
    out: File = None,
    overwrite: bool = False,
    broker: str | bool = True,
    listen: str | None = None,
    username: str | None = None,
    password_file: File = None,
    ca_file: File = None,
    cert_file: File = None,
    key_file: File = None,
    prefix: str = "wattville",
    expose: Sequence[str] = (),
    home_assistant: bool = False,
    lockstep: bool = False,
    resume: bool = False,
    adopt: str | None = None,
    adopt_limit: int = USUAL_ADOPT_LIMIT,
) -> Live:
    """Start a scenario on the wall clock, in the background. The arguments are those of `wattville live`.

    `broker` is an address, True to start one, or False for none. With `out`, the run is recorded for replay.
    """
    pace = parse_speed(("max" if lockstep else 1) if speed is None else speed)
    folder, read = None if out is None else Path(os.fspath(out)), partial(load, scenario, set)
    loaded, prefix = scenario_to_resume(read, folder) if resume and folder else read(), check_prefix(prefix)
    expose = [expose] if isinstance(expose, str) else list(expose)
    check_exposed(loaded.file, expose)
    if adopt is not None:
        check_adoption(loaded.file, adopt, adopt_limit)
    if resume and (overwrite or out is None):
        raise invalid("--resume goes on with the run in --out", "Leave out --overwrite" if overwrite else "Give that")
    goes_on = folder is not None and not overwrite and has_recording(folder)
    if goes_on and not resume:
        fix = "Go on with it by --resume, choose another --out, or replace it by --overwrite (in Python, keywords)"
        raise invalid("already holds a run, which would be lost", fix, file=folder)
    source = source_of(loaded, now, forever, folder if goes_on else None)
    if loaded.file.replay:
        loaded = load(loaded, {"replay": None})
    if now:
        loaded = load(loaded, {"start": datetime.now(loaded.calendar.zone).replace(microsecond=0)})
    if listen and broker is not True:
        raise invalid("--listen is for the broker that the run starts itself", "Leave out --listen or --broker")
    if (ca_file or cert_file or key_file) and not isinstance(broker, str):
        raise invalid("certificates are for another broker", "Name it with --broker mqtts://HOST")
    if broker is False and (lockstep or home_assistant or adopt or has_real_devices(loaded)):
        raise invalid(
            "real devices, lockstep and Home Assistant need a broker", "Name one, or let the run start its own"
        )
    check_feeds(loaded, broker is not False)

    with ExitStack() as unless_started, ExitStack() as cleanup, broker_faults():
        connection = None
        if broker is not False:
            password = find_password(password_file)
            if broker is True:
                own = OwnBroker(listen, username, password)
                cleanup.callback(own.stop)
                cleanup.callback(time.sleep, _LAST_DELIVERY_S)
                access = own.access
            else:
                access = parse_access(broker, username, password, ca_file, cert_file, key_file)
            connection = MQTTClient(access, (f"{prefix}/status", OFFLINE))
            connection.open()
            cleanup.callback(connection.close)
        if folder and goes_on:
            simulation = resumed(folder, source, pace, lockstep)
            unless_started.callback(simulation.finish)
        else:
            overwrite |= resume and folder is not None and never_got_going(folder)
            simulation = PacedSimulation(loaded, pace, forever, folder, overwrite)
            if folder:
                simulation.begin_recording(source)
        if folder:
            CheckpointWriter(simulation)
        lookout = None
        simulation.paused = paused
        if connection:
            bridge = Bridge(simulation, connection, prefix, expose)
            bridge.lockstep = Lockstep(bridge, SENDER) if lockstep else None
            Gateways(bridge)
            if home_assistant:
                HomeAssistant(bridge)
            start_feeds(simulation, bridge, cleanup)
            bridge.start()
            cleanup.callback(bridge.close)
            lookout = cache(lambda: Lookout(bridge))
            if adopt is not None:
                Adoption(bridge, lookout(), adopt, adopt_limit)
        elif simulation.real_devices:
            raise invalid(f"{simulation.real_devices[0].address} has joined this run, and needs a broker", "Name one")
        else:
            start_feeds(simulation, None, cleanup)
        unless_started.pop_all()
        return Live(simulation, cleanup.pop_all(), connection.access.url if connection else None, now, lookout)


def has_real_devices(scenario: Scenario) -> bool:
    sites = scenario.file.sites.values()
    return any(issubclass(spec.agent_class, Real) for site in sites for spec in site.devices.values())
