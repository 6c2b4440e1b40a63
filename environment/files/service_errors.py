"""The message in a web service's JSON reply that holds an error in place of data."""

from typing import Any

_LONGEST = 300


def service_error(document: Any) -> str:
    """Empty if it is no such reply. OpenEI and the other services behind api.data.gov send `error` or `errors`."""
    if not isinstance(document, dict):
        return ""
    error = document.get("error") or document.get("errors")
    error = error[0] if isinstance(error, list) else error
    fields = error if isinstance(error, dict) else document if error is True else {"message": error}
    said = [fields.get(key) for key in ("code", "message", "reason", "detail")]
    text = ": ".join(str(each) for each in said if each and isinstance(each, str | int))
    return " ".join(text.split())[:_LONGEST].rstrip(".")
