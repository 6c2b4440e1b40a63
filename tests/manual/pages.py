"""The manual's pages, and the blocks of code in them."""

import re
import textwrap
from dataclasses import dataclass

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
_FENCE = r"^(?P<indent> *)```(?P<language>[^\n]*)\n(?P<text>.*?)^(?P=indent)```"


@dataclass(frozen=True)
class Block:
    """`language` is `heading` for one of those."""

    language: str
    text: str
    line: int

    @property
    def file_name(self):
        named = re.match(r"# ([\w-]+\.(?:yaml|toml))\n", self.text)
        return named and named[1]

    @property
    def commands(self):
        """Each line to type, with the lines that it is shown to print."""
        text = re.sub(r" *\\\n *", " ", self.text)
        if self.language == "sh":
            found = [(line, []) for line in text.splitlines()]
        elif self.language == "console":
            parts = [part.splitlines() for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]
            found = [(line, shown) for line, *shown in parts]
        else:
            return []
        bare = [(re.sub(r"(^| +)# .*", "", line).strip(), shown) for line, shown in found]
        return [(line, shown) for line, shown in bare if line]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    return [
        Block(
            "heading" if found["text"] is None else found["language"],
            textwrap.dedent(found["text"] or found[0]),
            text.count("\n", 0, found.start()) + 1,
        )
        for found in re.finditer(rf"{_FENCE}|^#+ [^\n]*", text, re.DOTALL | re.MULTILINE)
    ]
