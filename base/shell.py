"""Commands that we suggest, such as the one that installs an extra, written so that they can be pasted."""

import json
import re
import shlex
import shutil
import sys
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from wattville.base.errors import invalid


def quoted(argument: object) -> str:
    """Double quotes mean the same to sh, cmd and PowerShell, unless there is something in them to expand."""
    text, on_windows = str(argument), sys.platform == "win32"
    if re.fullmatch(r"[\w./:\\-]+" if on_windows else r"[\w./:=+-]+", text):
        return text
    return shlex.quote(text) if not on_windows and re.search(r'[$`"\\!]', text) else f'"{text}"'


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


def require(module: str, extra: str, what: str = "this") -> None:
    if find_spec(module) is None:
        raise invalid(f"{what} needs {module}, which is not installed", f"Run: {install_command(extra)}")
