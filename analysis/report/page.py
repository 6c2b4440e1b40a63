"""The parts of a report: one HTML file that needs no network. All text is escaped here."""

import base64
import warnings
from collections.abc import Iterable
from html import escape
from pathlib import Path
from string import Template

from wattville.analysis.figures import Figure
from wattville.analysis.plots.style import Chart

_MOST_NOTES_SHOWN = 5


def page(*, notes: Iterable[str], cards: Iterable[Figure], sections: Iterable[str], **texts: str) -> str:
    """`sections` come from `picture` and `table`. The texts are name, description, span, checks and scenario."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # a name in another script
        body = "\n".join(sections)
    return Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8")).substitute(
        {name: escape(text) for name, text in texts.items()},
        notes=_notes(notes),
        cards="\n".join(
            f'<div class="card"><span>{escape(label)}</span><b>{escape(value)}</b><small>{escape(detail)}</small></div>'
            for label, value, detail in cards
        ),
        sections=body,
    )


def _notes(notes: Iterable[str]) -> str:
    lines = [f'<p class="note">{escape(note[0].upper() + note[1:])}.</p>' for note in notes]
    if len(lines) > _MOST_NOTES_SHOWN + 1:
        folded = lines[_MOST_NOTES_SHOWN:]
        lines[_MOST_NOTES_SHOWN:] = [
            f'<details class="note"><summary>{len(folded)} more notes</summary>',
            *folded,
            "</details>",
        ]
    return "".join(lines)


def picture(title: str, caption: str, chart: Chart) -> str:
    data = base64.b64encode(chart.rendered("svg")).decode()
    image = f'<img alt="{escape(title)}. {escape(caption)}" src="data:image/svg+xml;base64,{data}">'
    return _section(title, caption, image)


def table(title: str, caption: str, head: list[str], rows: list[list[str]]) -> str:
    lines = [
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
        for tag, cells in [("th", head), *(("td", row) for row in rows)]
    ]
    return _section(title, caption, f"<table>{''.join(lines)}</table>")


def _section(title: str, caption: str, body: str) -> str:
    return f'<section><h2>{escape(title)}</h2><p>{escape(caption)}</p><div class="wide">{body}</div></section>'
