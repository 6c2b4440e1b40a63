"""Every example of the README and the manual runs, but for those in allowances.py."""

import re

import pytest
from manual import allowances, pages
from manual.pages import PAGES, blocks_of, name_of
from manual.reader import Reader

import wattville as wv

RUN = {"yaml", "python", "sh", "console"}
ONLY_SHOWN = {"ini", "heading", "text", "toml", "mermaid"}
BLOCKS = [block for page in PAGES for block in blocks_of(page)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if RUN & {each.language for each in blocks_of(page)}], ids=name_of
)
def test_the_page_can_be_followed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Reader(page).follow()


def test_no_block_escapes_under_another_language():
    assert [block for block in BLOCKS if block.language not in RUN | ONLY_SHOWN] == []


def test_every_allowance_is_needed():
    commands = [command for block in BLOCKS for command, _ in block.commands]
    patterns = [*allowances.NOT_RUN, *allowances.CHANGED, *allowances.UNTIL_CTRL_C, *allowances.MARGINS]
    assert [each for each in patterns if not any(re.search(each, command) for command in commands)] == []
    files = [*allowances.PUBLISHED_FILES, *allowances.MADE_UP_FILES]
    assert [each for each in files if not any(each in block.text for block in BLOCKS)] == []


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```sh\ntrue\nfalse\n```", AssertionError),
        ("1. A step\n\n   ```sh\n   false &\n   ```", AssertionError),
        ("```console\n$ echo 102 kW\n100 kW\n```", AssertionError),
        ("```python\nprint(1)\n```\n\n```text\n2\n```", AssertionError),
        ("```python\nresults.plot()\n```", NameError),
        ("```yaml\ntarif: {import: 0.3}\n```", wv.InputError),
    ],
)
def test_a_wrong_example_fails(text, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pages, "ROOT", tmp_path)
    (page := tmp_path / "page.md").write_text(text, encoding="utf-8")
    with pytest.raises(error):
        Reader(page).follow()
