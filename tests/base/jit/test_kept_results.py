import numba
import numpy as np
import pytest

from wattville.base.jit import kernel_cache
from wattville.environment.weather import sources


@pytest.fixture
def load(tmp_path, monkeypatch):
    """As a new process would. Gives the weather, and whether its file was parsed."""
    parsed, open_table = [], sources.open_table
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sources, "open_table", lambda context: parsed.append(context) or open_table(context))
    monkeypatch.setattr(sources, "_loaded", sources._loaded.__wrapped__)

    def load(name="greensboro", **keys):
        parsed.clear()
        return sources.load_weather(sources.WeatherFile(file=name, **keys)), bool(parsed)

    return load


def test_a_bundled_year_is_parsed_once_and_comes_back_the_same(load):
    (first, was_parsed), (second, is_parsed) = load(), load()
    assert was_parsed and not is_parsed
    assert vars(first).keys() == vars(second).keys()
    for name, value in vars(first).items():
        assert (
            np.array_equal(value, vars(second)[name]) if isinstance(value, np.ndarray) else value == vars(second)[name]
        )


@pytest.mark.slow
def test_it_is_parsed_again_if_anything_that_it_follows_from_has_changed(load, monkeypatch):
    load()
    assert load("sand-point")[0].latitude == 55.317
    assert load(latitude=10)[0].latitude == 10
    monkeypatch.setattr(sources, "crc32", lambda _: 1)
    assert load()[1] and not load()[1]
    digests = dict.fromkeys(kernel_cache._digests(), "edited")
    monkeypatch.setattr(kernel_cache, "_digests", lambda: digests)
    assert load()[1]


@pytest.mark.slow
def test_a_file_that_is_damaged_or_cannot_be_written_does_no_harm(load, tmp_path):
    load()
    (file,) = tmp_path.rglob("*.pickle")
    file.write_bytes(file.read_bytes()[:1000])
    assert load()[1] and not load()[1]
    file.unlink()
    file.mkdir()
    assert load()[0].latitude == 36.1
