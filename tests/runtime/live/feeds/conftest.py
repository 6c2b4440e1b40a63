import pytest

from wattville.runtime.live.feeds import files


@pytest.fixture(autouse=True)
def _files_are_watched_closely(monkeypatch):
    monkeypatch.setattr(files, "POLL_S", 0.01)
