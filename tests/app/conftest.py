import sys

import pytest

from wattville.cli import main


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """The command line, in this process and an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["wattville", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call
