"""Output for a stream that lacks our signs, such as a pipe or a log on Windows."""

import codecs
import sys
import unicodedata

_HANDLER = "wattville.spell_out"
_PLAIN = {"−": "-", "–": "-", "×": "x", "·": "*", "°": "deg", "±": "+/-", "≤": "<=", "≥": ">=", "Ω": "ohm", "√": "sqrt"}


def spell_out_missing_signs() -> None:
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(sign: str) -> str:
    name = unicodedata.name(sign, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else ""
    return _PLAIN.get(sign) or greek or unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode() or "?"
