"""The desk over HTTP: `POST /api/NAME` calls its method of that name, with the JSON body as arguments."""

import math
from typing import Annotated, Any

import numpy as np
from fastapi import Body, FastAPI, Request
from fastapi.responses import FileResponse, JSONResponse, Response
from pydantic import ValidationError, validate_call

from wattville.analysis.store.folder import REPORT
from wattville.base.errors import InputError, SimulationError, invalid
from wattville.dashboard.desk import Desk
from wattville.dashboard.editor import CALLS as EDITOR_CALLS
from wattville.dashboard.savings import SavingsGuide
from wattville.dashboard.uploads import add_upload_route

_CALLS = (
    *("files", "read", "save"),
    *("watch", "steered", "news", "pace", "site", "messages", "command", "event", "power", "strangers", "add"),
    *("form", "edit", "run", "compare", "job", "cancel"),
    *("results", "recorded", "watched", "feeder", "steps", "csv", "effect"),
)
# A report is a file like any other in the folder, so it gets no scripts and no share in this origin.
_REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def api_for(desk: Desk) -> FastAPI:
    api = FastAPI(openapi_url=None)
    owners = [(desk, _CALLS), (desk.editor, EDITOR_CALLS), (SavingsGuide(desk), SavingsGuide.CALLS)]
    calls = {name: validate_call(getattr(owner, name)) for owner, names in owners for name in names}

    @api.post("/api/{name}")
    def call(name: str, arguments: Annotated[dict[str, Any], Body()]) -> Response:
        if name not in calls:
            return JSONResponse({"error": f"there is no call '{name}'"}, 404)
        return JSONResponse(_plain(calls[name](**arguments)))

    add_upload_route(api, desk.workspace)

    @api.get("/report")
    def report(name: str) -> Response:
        path = desk.workspace.results_path(name) / REPORT
        if not path.is_file():
            raise invalid("has no report", "Run the scenario again", file=name)
        return FileResponse(path, headers={"content-security-policy": _REPORT_POLICY})

    def refuse(request: Request, error: Exception) -> Response:
        return JSONResponse({"error": str(error).encode(errors="replace").decode()}, 400)

    for expected in (InputError, SimulationError, ValidationError, UnicodeError, OSError):
        api.add_exception_handler(expected, refuse)
    return api


def _plain(value: Any) -> Any:
    """JSON has no NaN, and a chart needs no more than four decimals."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(float).round(4), np.array(None)).tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
