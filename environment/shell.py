"""Commands that we suggest, written so that they can be pasted."""

import re
import shlex
import sys


def quoted(argument: object) -> str:
    """Double quotes mean the same to sh, cmd and PowerShell, unless there is something in them to expand."""
    text, on_windows = str(argument), sys.platform == "win32"
    if re.fullmatch(r"[\w./:\\-]+" if on_windows else r"[\w./:-]+", text):
        return text
    return shlex.quote(text) if not on_windows and re.search(r'[$`"\\!]', text) else f'"{text}"'
