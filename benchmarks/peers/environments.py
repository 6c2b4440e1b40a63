"""Installs a peer in an environment of its own, unless it is there already, and prints the path of its Python."""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

PINS = Path(__file__).with_name("pins")
PEERS = sorted(path.stem for path in PINS.glob("*.txt"))
USUAL_FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "wattville", "peers")

_NEWEST_PYTHON = {"citylearn": (3, 12), "ochre": (3, 12)}  # they need NumPy 1
_INSTALL_FLAGS = {"citylearn": ["--no-deps"]}  # it declares torch and OpenStudio, which these homes do not use


class Unavailable(Exception):
    """Why a peer cannot be run."""


def add_folder_option(parser):
    parser.add_argument(
        "--environments", type=Path, default=USUAL_FOLDER, metavar="DIR", help="where the peers are kept (%(default)s)"
    )


def python_of(peer, folder=USUAL_FOLDER):
    """The peer's Python, which is Wattville's own version of it wherever the peer allows."""
    pins, ours = PINS / f"{peer}.txt", sys.version_info[:2]
    version = min(ours, _NEWEST_PYTHON.get(peer, ours))
    name = ".".join(map(str, version))
    home = Path(folder, f"{peer}-{name}-{hashlib.sha256(pins.read_bytes()).hexdigest()[:8]}").absolute()
    python, finished = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python"), home / "finished"
    if not (finished.exists() and python.exists()):
        print(f"Installing {peer} in {home}", file=sys.stderr)
        _uv(peer, "venv", "--allow-existing", "--python", sys.executable if version == ours else name, home)
        flags = _INSTALL_FLAGS.get(peer, [])
        _uv(peer, "pip", "install", "--python", python, "--compile-bytecode", *flags, "--requirement", pins)
        finished.touch()
    return python


def python_and_arguments(peer, doc, *names):
    """Read a command line of those arguments, which may have the peer's Python before them."""
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("python", nargs="?", help=f"by default, {peer} is installed")
    for name in names:
        parser.add_argument(name)
    add_folder_option(parser)
    given = parser.parse_args()
    return given.python or _python_or_exit(peer, given.environments), *(getattr(given, name) for name in names)


def _uv(peer, *arguments):
    uv = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
    if not uv:
        raise Unavailable(f"{peer} cannot be installed without uv: pip install uv")
    done = subprocess.run([uv, "--quiet", *arguments], capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise Unavailable(f"{peer} cannot be installed. uv says:\n{done.stderr.strip()}")


def _python_or_exit(peer, folder):
    try:
        return python_of(peer, folder)
    except Unavailable as error:
        sys.exit(str(error))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    add_folder_option(parser)
    given = parser.parse_args()
    print(_python_or_exit(given.peer, given.environments))


if __name__ == "__main__":
    main()
