"""Optional packages."""

from importlib.util import find_spec

from wattville.environment.errors import invalid
from wattville.environment.installing import install_command


def require(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise invalid(f"this needs {module}, which is not installed", f"Run: {install_command(extra)}")
