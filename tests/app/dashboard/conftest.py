"""A real server in a process of its own, and the installed Chromium."""

import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from wattville.dashboard.desk import Desk
from wattville.dashboard.workspace import Workspace


@pytest.fixture
def desk(tmp_path):
    desk = Desk(Workspace(tmp_path))
    yield desk
    desk.close()


@pytest.fixture(scope="session")
def serving():
    """Starts a command on a free loopback port, and gives its address."""

    @contextmanager
    def start(*arguments, **options):
        port = "--port" if arguments[0] == "serve" else "--dashboard-port"
        line = [sys.executable, "-m", "wattville", *map(str, arguments), port, "0"]
        with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options) as process:
            try:
                said = []
                for text in process.stdout:
                    said.append(text)
                    if text.startswith("Dashboard:"):
                        break
                assert said[-1].startswith("Dashboard:"), "".join(said)
                yield said[-1].split()[1]
                process.terminate()
                assert "Traceback" not in process.communicate(timeout=60)[0]
                assert process.returncode == (0 if arguments[0] == "serve" else 130)
            finally:
                process.kill()

    return start


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import expect, sync_playwright

    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not path:
        pytest.skip("there is no Chromium on PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if its scripts do, or if it asks anything of another server."""
    troubles = []

    def open_page(url, fragment="", width=1440, height=900):
        page = pages.enter_context(browser.new_context(viewport={"width": width, "height": height})).new_page()
        page.set_default_timeout(60_000)
        own = (url.partition("?")[0], "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        expected = ("Failed to load resource", "WebSocket")  # a refused command, and the server's end
        page.on("console", lambda m: m.type != "error" or m.text.startswith(expected) or troubles.append(m.text))
        page.goto(url + fragment)
        return page

    with ExitStack() as pages:
        yield open_page
    assert troubles == []
