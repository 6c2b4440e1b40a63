"""Drives a stock Firefox over WebDriver BiDi, which it speaks with no driver between."""

import itertools
import json
import os
import subprocess
import time
from contextlib import contextmanager

from websockets.sync.client import connect

# With no names resolved and no services asked, it reaches nothing but the test's own server.
PREFERENCES = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "datareporting.policy.dataSubmissionEnabled": False,
    "app.normandy.enabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
}
PATIENCE_S = 60


@contextmanager
def firefox(program, profile):
    (profile / "user.js").write_text("".join(f'user_pref("{k}", {json.dumps(v)});\n' for k, v in PREFERENCES.items()))
    line = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0", "about:blank"]
    environment = os.environ | {"HOME": str(profile), "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1"}
    log = profile / "log"
    with log.open("w") as out, subprocess.Popen(line, stdout=out, stderr=out, env=environment) as process:
        try:
            said = until(lambda: log.read_text().partition("BiDi listening on ")[2].split(), log.read_text)
            with connect(f"{said[0]}/session", max_size=None) as socket:
                yield Tab(socket)
        finally:
            process.kill()


def until(get, explain):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := get()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.05)
    return found


class Tab:
    """`errors` has what the page's scripts have thrown, or logged as errors."""

    def __init__(self, socket):
        self._socket, self._numbers, self.errors = socket, itertools.count(), []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.context = self.send("browsingContext.create", type="tab")["context"]
        self.send("browsingContext.setViewport", context=self.context, viewport={"width": 1440, "height": 900})

    def send(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(PATIENCE_S))).get("id") != number:
            if message["params"]["level"] == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def open(self, url):
        self.send("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def evaluate(self, expression):
        answer = self.send(
            "script.evaluate", expression=expression, target={"context": self.context}, awaitPromise=True
        )
        assert answer["type"] == "success", answer
        return answer["result"]

    def find(self, selector, text=""):
        """Waits for the first enabled element whose text or label has that in it."""
        fits = f"e => !e.disabled && (e.textContent + e.getAttribute('aria-label')).includes({json.dumps(text)})"
        search = f"[...document.querySelectorAll({json.dumps(selector)})].find({fits})"
        found = until(lambda: self.evaluate(search).get("sharedId"), lambda: (selector, text, self.errors))
        return {"sharedId": found}

    def click(self, selector, text=""):
        move = {
            "type": "pointerMove",
            "x": 0,
            "y": 0,
            "origin": {"type": "element", "element": self.find(selector, text)},
        }
        actions = [move, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}]
        mouse = {"type": "pointer", "id": "mouse", "actions": actions}
        self.send("input.performActions", context=self.context, actions=[mouse])

    def choose_file(self, path):
        self.send("input.setFiles", context=self.context, element=self.find("input[type=file]"), files=[str(path)])
