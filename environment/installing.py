"""The command that installs an extra. Wattville is in no index, so it names where it came from."""

import json
import shutil
import sys
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from wattville.environment.shell import quoted


def install_command(extra: str) -> str:
    """Adds the extra to this very environment, and keeps an editable install editable and a commit as it is."""
    if find_spec("pip") is None and _record("INSTALLER").strip() == "uv":
        return f"uv pip install --python {quoted(sys.executable)} {_requirement(extra)}"
    python = "python" if shutil.which("python") == sys.executable else quoted(sys.executable)
    return f"{python} -m pip install {_requirement(extra)}"


def _requirement(extra: str) -> str:
    """From the installer's record of the source (PEP 610)."""
    from urllib.request import url2pathname

    origin = json.loads(_record("direct_url.json") or "{}")
    url, commit = origin.get("url", ""), origin.get("vcs_info")
    if commit:
        url = url.replace("file:///", "file://localhost/", 1)  # pip 23 takes an address with no host for a path
        return quoted(f"wattville[{extra}] @ {commit['vcs']}+{url}@{commit['commit_id']}")
    if url.startswith("file:") and (path := Path(url2pathname(urlsplit(url).path))).exists():
        return "-e " * bool(origin.get("dir_info", {}).get("editable")) + quoted(f"{path}[{extra}]")
    return quoted(f"wattville[{extra}]")  # the installed copy meets this, so only the extra's packages are fetched


def _record(name: str) -> str:
    """A clone's own `wattville.egg-info` may come first on the path, and has no such records."""
    return next(filter(None, (each.read_text(name) for each in distributions(name="wattville"))), "")
