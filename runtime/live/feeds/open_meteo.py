"""Fetches the forecast for the scenario's place from Open-Meteo, whose data are under CC BY 4.0.

Its radiation is the mean of the hour before each time, and all else is of the instant. The file readers know that.
"""

import json
import os
import threading
import time
from concurrent.futures import Future
from functools import partial
from typing import Any

from wattville.base.errors import invalid, shown
from wattville.environment.feeds import Rows
from wattville.environment.weather.fed import WeatherFeed
from wattville.runtime.live.feeds.courier import Courier

_URL = "https://api.open-meteo.com/v1/forecast"
_HOURLY = "temperature_2m,dew_point_2m,wind_speed_10m,shortwave_radiation,direct_normal_irradiance,diffuse_radiation"
_NEEDED = {"temperature_c", "ghi_w_m2"}
_MOST_BYTES = 1_000_000  # a hundred times an answer
PATIENCE_S = 30.0
EVERY_S = 3600.0
FIRST_RETRY_S = 30.0


def keep_fetching(feed: WeatherFeed, courier: Courier, stopped: threading.Event) -> None:
    """After a failure it tries again soon, and then half as often each time."""
    wait_s, retry_s = 0.0, FIRST_RETRY_S
    while not stopped.wait(wait_s):
        if courier.fetch(partial(_forecast, feed)):
            wait_s, retry_s = EVERY_S, FIRST_RETRY_S
        else:
            wait_s, retry_s = retry_s, min(EVERY_S / 2, 2 * retry_s)


def _forecast(feed: WeatherFeed) -> Rows:
    # To about a kilometre, which is finer than its models, and does not give a house away.
    place = {name: f"{getattr(feed.weather, name):.2f}" for name in ("latitude", "longitude")}
    query = place | {"hourly": _HOURLY, "wind_speed_unit": "ms", "timeformat": "unixtime"}
    status, body = _within_patience(query | {"past_days": "1", "forecast_days": "8"})
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        document = None
    if status != 200:
        reason = document.get("reason") if isinstance(document, dict) else None
        raise invalid(f"it answers HTTP {status}" + f", {shown(reason)}" * bool(reason))
    if not isinstance(document, dict) or not {"hourly", "hourly_units", "utc_offset_seconds"} <= document.keys():
        raise invalid("its answer is not a forecast")
    rows, _ = feed.read_message(document, 0, [])
    if missing := sorted(_NEEDED & feed.wanted - rows.keys()):
        raise invalid(f"its forecast has no {missing[0]}")
    return rows


def _within_patience(query: dict[str, str]) -> tuple[int, bytes]:
    """On yet another thread: a socket's timeout does not cover a name lookup, or an answer that trickles."""
    answer: Future[tuple[int, bytes]] = Future()

    def work() -> None:
        try:
            answer.set_result(_download(query))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True, name="wattville-fetch").start()
    try:
        return answer.result(PATIENCE_S)
    except TimeoutError:
        raise _too_slow() from None


def _download(query: dict[str, str]) -> tuple[int, bytes]:
    import requests

    url, deadline = os.environ.get("WATTVILLE_OPEN_METEO_URL") or _URL, time.monotonic() + PATIENCE_S
    try:
        with requests.get(url, query, timeout=2 * PATIENCE_S, stream=True, allow_redirects=False) as response:
            body = b""
            for piece in response.iter_content(4096):
                if len(body := body + piece) > _MOST_BYTES:
                    raise invalid("its answer is too large to be a forecast")
                if time.monotonic() > deadline:
                    raise _too_slow()
            return response.status_code, body
    except requests.RequestException:
        raise invalid("it cannot be reached, or broke off its answer") from None


def _too_slow() -> Any:
    return invalid(f"it gave no answer in {PATIENCE_S:g} s")
