"""A person's own files, sent from a page."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

import wattville as wv
from wattville.dashboard import uploads
from wattville.dashboard.access import Guard
from wattville.dashboard.api import api_for
from wattville.dashboard.desk import Desk
from wattville.dashboard.workspace import Workspace


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("Zähler 2024.csv", "Zähler-2024.csv"),
        ("../../meter.csv", "meter.csv"),
        ("C:\\Users\\me\\meter.xlsx", "meter.xlsx"),
        (".hidden", "hidden"),
        ("nul.csv", "upload-nul.csv"),
        ("..", "upload"),
        ("a" * 300 + ".csv", "a" * 60 + ".csv"),
    ],
)
def test_an_upload_gets_a_safe_name(tmp_path, name, kept):
    assert uploads.keep_upload(Workspace(tmp_path), name, b"1") == kept
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [(kept, b"1")]


def test_no_file_is_replaced_and_the_same_one_is_kept_once(tmp_path):
    (tmp_path / "a-2.csv").symlink_to(tmp_path / "elsewhere")
    names = [uploads.keep_upload(Workspace(tmp_path), "a.csv", data) for data in (b"1", b"2", b"1", b"2")]
    assert names == ["a.csv", "a-3.csv"] * 2
    assert (tmp_path / "a.csv").read_bytes() == b"1" and not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize(("name", "data"), [("a.csv", b""), ("numpy.py", b"1"), ("numpy.py.", b"1")])
def test_an_empty_file_and_a_program_are_refused(tmp_path, name, data):
    with pytest.raises(wv.InputError, match=r"is empty|is a program"):
        uploads.keep_upload(Workspace(tmp_path), name, data)


@pytest.mark.parametrize(
    ("headers", "data", "status"),
    [
        ({}, b"12345", 200),
        ({}, b"123456", 400),
        ({"content-type": "text/plain"}, b"1", 400),
        ({"origin": "http://elsewhere.invalid"}, b"1", 403),
        ({"cookie": ""}, b"1", 401),
    ],
)
def test_the_route_has_a_limit_and_stands_behind_the_guard(tmp_path, monkeypatch, headers, data, status):
    monkeypatch.setattr(uploads, "MOST_BYTES", 5)
    app, answers = Guard(api_for(Desk(Workspace(tmp_path))), "open-sesame", 1), []
    sent = {"host": "localhost", "content-type": "application/octet-stream", "cookie": "wattville-1=open-sesame"}
    scope = {"type": "http", "method": "POST", "path": "/upload", "query_string": b"name=a.csv"}
    scope["headers"] = [(key.encode(), value.encode()) for key, value in (sent | headers).items()]

    async def receive():
        return {"type": "http.request", "body": data}

    async def send(message):
        answers.append(message)

    with ThreadPoolExecutor() as pool:  # Playwright may hold this thread's event loop
        pool.submit(asyncio.run, app(scope, receive, send)).result()
    assert answers[0]["status"] == status
    assert (tmp_path / "a.csv").exists() == (status == 200)
