"""Tables for a terminal."""

from collections.abc import Iterator

Rows = list[list[str]]
"""A heading, and then rows of text."""


def aligned(rows: Rows) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *cells in rows:
        padded = (cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=True))
        yield f"  {first.ljust(widths[0])}{''.join(padded)}".rstrip()
