"""`wattville live`."""

import logging
import time
from contextlib import nullcontext
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wattville.base.errors import invalid
from wattville.base.shell import quoted
from wattville.base.writing import folder_names
from wattville.cli.broker_options import CaFile, CertFile, KeyFile, PasswordFile, Username, catch_stop_signals
from wattville.cli.common import (
    INTERRUPTED,
    Changes,
    Configuration,
    Overwrite,
    ScenarioName,
    complain,
    default_folder,
    explaining_the_wait,
    load_scenario,
    print_notes,
)
from wattville.cli.serve import LOOPBACK, Host, Port, dashboard_for

if TYPE_CHECKING:
    from wattville.messaging.message import Message

_SECONDS_BETWEEN_LINES = 10.0
_MOST_DEVICES_SHOWN = 20


def live(
    scenario: ScenarioName,
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="mqtt://HOST:PORT, or mqtts://, ws:// or wss://. By default it starts one."),
    ] = None,
    speed: Annotated[
        str | None, typer.Option(metavar="N", help="Times real time, or max. By default 1, and in lockstep max.")
    ] = None,
    now: Annotated[bool, typer.Option("--now", help="Start now, and not at the scenario's start.")] = False,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="Simulated; by default the scenario's.")] = None,
    forever: Annotated[bool, typer.Option("--forever", help="Run until stopped.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="For the results and the recording.")] = None,
    changes: Changes = None,
    configuration: Configuration = None,
    overwrite: Overwrite = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the run in --out, if there is one.")] = False,
    adopt: Annotated[
        str | None, typer.Option(metavar="SITE", help="Devices heard on the broker join this site, read-only.")
    ] = None,
    adopt_limit: Annotated[
        int | None, typer.Option(metavar="N", help="The most that it adopts; by default 20.")
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="IP[:PORT]", help="Of its own broker; by default loopback. Others need a password."),
    ] = None,
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
    prefix: Annotated[str, typer.Option(metavar="TOPIC", help="Starts every topic.")] = "wattville",
    expose: Annotated[
        list[str] | None, typer.Option(metavar="SITE", help="A site, group or community; by default all. Repeatable.")
    ] = None,
    home_assistant: Annotated[bool, typer.Option("--home-assistant", help="Publish its MQTT discovery.")] = False,
    lockstep: Annotated[bool, typer.Option("--lockstep", help="Wait at each step for an outside controller.")] = False,
    dashboard: Annotated[bool, typer.Option("--dashboard", help="Also show the run in a browser.")] = False,
    dashboard_host: Host = LOOPBACK,
    dashboard_port: Port = None,
) -> None:
    """Run a scenario on the wall clock, with real devices and outside controllers, over MQTT."""
    if forever and duration:
        raise invalid("a run cannot have both --forever and --duration", "Leave out one")
    if not dashboard and (dashboard_host != LOOPBACK or dashboard_port is not None):
        raise invalid("--dashboard-host and --dashboard-port need --dashboard", "Add it")
    if adopt is None and adopt_limit is not None:
        raise invalid("--adopt-limit needs --adopt", "Add it")
    handler = logging.StreamHandler()
    handler.addFilter(lambda record: record.levelno < logging.ERROR)  # what stops the run is reported below
    logging.getLogger("wattville").addHandler(handler)
    with explaining_the_wait():
        from wattville.runtime.live import runner
        from wattville.runtime.live.resuming import scenario_to_resume

        changes = [*(changes or []), *([f"duration={duration}"] if duration else [])]
        read = partial(load_scenario, scenario, changes, configuration)
        loaded = scenario_to_resume(read, out) if resume and out else read()
        served = dashboard_for(scenario, None, dashboard_host, dashboard_port) if dashboard else None
        out = out or _own_folder(loaded.name, overwrite or resume)
        run = runner.live(
            loaded,
            speed=speed,
            now=now,
            forever=forever,
            paused=dashboard and not now,  # until the dashboard listens
            out=out,
            overwrite=overwrite,
            broker=True if broker is None else broker,
            listen=listen,
            username=username,
            password_file=password_file,
            ca_file=ca_file,
            cert_file=cert_file,
            key_file=key_file,
            prefix=prefix,
            expose=[name.strip() for each in expose or [] for name in each.split(",")],
            home_assistant=home_assistant,
            lockstep=lockstep,
            resume=resume,
            adopt=adopt,
            adopt_limit=runner.USUAL_ADOPT_LIMIT if adopt_limit is None else adopt_limit,
        )
    stop = catch_stop_signals()
    with run, served or nullcontext():
        print(run.call(partial(_introduce, run.broker, listen, prefix)), flush=True)
        if served:
            served.desk.join(run)
            if run.paused:
                run.resume()
            print(served.greeting, flush=True)
        shown_at = time.monotonic()
        while run.running and not stop.wait(0.05):
            if time.monotonic() - shown_at > _SECONDS_BETWEEN_LINES:
                shown_at = time.monotonic()
                load_kw = run.call(lambda simulation: simulation["community/grid"].power_kw)
                complain(f"{run.now:%Y-%m-%d %H:%M:%S}  net load {load_kw:,.2f} kW, lag {run.lag_s:.3f} s")
    results = run.results
    figures = results.summary["live"]
    print(results)
    print(
        f"Largest lag {figures['max_lag_s']:.3f} s. Messages: {figures['inputs']:,} taken in, "
        f"{figures['rejected']:,} rejected, {figures['dropped']:,} dropped, {figures['unsent']:,} unsent."
    )
    print_notes(results.summary["notes"])
    print(f"Results: {out}\nReport:  {out / 'report.html'}\nReplay:  wattville run {quoted(out / 'scenario.yaml')}")
    if results.summary["partial"]:
        raise typer.Exit(INTERRUPTED)


def _own_folder(name: str, goes_into_the_first: bool) -> Path:
    """In a new one, a run cannot know what a killed one has left changed."""
    from wattville.runtime.live.restore_file import RESTORE

    folder = default_folder(name, goes_into_the_first)
    for other in takewhile(Path.exists, map(Path, folder_names(name))):
        if other != folder and (other / RESTORE).exists():
            complain(
                f"The run in {other} has devices to put back. If it was killed, give --resume --out {quoted(other)}"
            )
    return folder


def _introduce(broker: str | None, listen: str | None, prefix: str, simulation: Any) -> str:
    """Say where everything is, and from now on what the real devices do."""
    lines = [f"Broker: {broker}", f"Topics: {prefix.strip('/')}/SITE/DEVICE/state and /set"]
    if listen and listen.startswith(("0.0.0.0", "[::]")):
        lines[0] += "\n        and on that port at this computer's other addresses"
    if simulation.was_resumed:
        lines.append(f"Resumed at {simulation.now:%Y-%m-%d %H:%M:%S}")
    lines += [_follow(simulation, agent) for agent in simulation.real_devices[:_MOST_DEVICES_SHOWN]]
    simulation.on_roster.append(partial(_show_change, simulation))
    return "\n".join(lines)


def _follow(simulation: Any, agent: Any) -> str:
    simulation.listen(f"{agent.address}/event", partial(_show_event, {}))
    wiring = agent.wiring
    topics = list(
        dict.fromkeys(each.topic for each in wiring.sources.get(wiring.main) or wiring.sources["counter_kwh"])
    )
    topics[2:] = ["the like"] * (len(topics) > 2)
    so_far = "" if agent.state["stale"] else f", now {agent.power_kw:.3g} kW"
    return f"Real:   {agent.address} on {' or '.join(topics)}{', read-only' * (not agent.control)}{so_far}"


def _show_change(simulation: Any, agent: Any, joined: bool) -> None:
    if joined and len(simulation.real_devices) <= _MOST_DEVICES_SHOWN:
        complain(_follow(simulation, agent))
    complain(f"{simulation.now:%Y-%m-%d %H:%M:%S}  {agent.address} has {'joined' if joined else 'left'}")


def _show_event(last: dict[str, Any], message: "Message") -> None:
    """Commands, switchings and changes of power, but at most one change a second."""
    fields = message.payload
    text = ""
    if fields["event"] in ("set", "expired"):
        changes = ", ".join(f"{name}: {value}" for name, value in fields.items() if name not in ("event", "sender"))
        text = f"{changes.lower().replace('none', 'released')}, from {fields['sender']}"
    elif fields["event"] == "reading":
        parts = {"on": {True: "is on", False: "is off"}.get(fields.get("on"), "")}  # type: ignore[arg-type]
        if time.monotonic() - last.get("shown_at", -1e9) > 1:
            parts |= {
                name: f"{fields[name]:.3g} {unit}"
                for name, unit in [("power_kw", "kW"), ("temperature_c", "°C")]
                if name in fields
            }
        news = {name: part for name, part in parts.items() if part and part != last.get(name)}
        last |= news | ({"shown_at": time.monotonic()} if news.keys() - {"on"} else {})
        text = ", ".join(news.values())
    if text:
        complain(f"{message.time:%Y-%m-%d %H:%M:%S}  {message.topic.removesuffix('/event')} {text}")
