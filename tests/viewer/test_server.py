"""Whom the server answers, and the command that starts it."""

import contextlib
import http.client
import json
import queue
from urllib.parse import quote

import pytest
from click.testing import CliRunner

from bytemap.cli.commands.view import command
from bytemap.errors import FileError, RequestError
from bytemap.viewer.server import WorkbenchServer
from bytemap.viewer.workbench import Workbench
from tools.browser import serving


@pytest.fixture
def server(events):
    with serving(*events) as started:
        yield started


def fetch(server, path, method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection(*server.server_address)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def test_the_page_needs_the_token_and_the_own_host(server):
    own, port = f"/{server.token}/", server.server_address[1]
    assert server.server_address[0] == "127.0.0.1"
    status, _, headers = fetch(server, own)
    assert status == 200
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    for path in (
        "/",
        "/summary",
        "//summary",
        f"/{server.token[:-1]}/summary",
        f"/{server.token}x/",
    ):
        assert fetch(server, path)[0] == 403
    for host in (f"example.invalid:{port}", f"localhost:{port}", "127.0.0.1"):
        assert fetch(server, own + "summary", Host=host)[0] == 403


def test_nothing_else_is_served_or_written(server, tmp_path):
    (tmp_path / "other.txt").write_text("private")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("other.txt", "../server.py", "%2e%2e/server.py", str(tmp_path / "other.txt")):
        assert fetch(server, f"/{server.token}/{name}")[0] == 404
    for method in ("POST", "PUT", "DELETE"):
        assert fetch(server, f"/{server.token}/summary", method)[0] == 501
    for query in ("nonsense", quote("[1]"), quote('{"file": "other.txt"}')):
        assert fetch(server, f"/{server.token}/summary?{query}")[0] == 400
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_answer_is_at_most_a_screenful(server):
    query = quote(json.dumps({"first": 0, "count": 10**9, "width": 16}))
    answer = json.loads(fetch(server, f"/{server.token}/byte_rows?{query}")[1])
    assert len(bytes.fromhex(answer["hex"])) == 200 * 16


def test_a_port_in_use_is_an_error(server, events):
    with pytest.raises(RequestError, match="give another --port"):
        WorkbenchServer(Workbench(events[0]), server.server_address[1])


@pytest.mark.parametrize("flags", [[], ["--no-browser"]])
def test_the_command_prints_its_address_and_opens_it(events, monkeypatch, flags):
    opened, served = queue.Queue(), []

    def interrupt(server):
        served.append(server.url)
        raise KeyboardInterrupt

    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setattr(WorkbenchServer, "serve_forever", interrupt)
    result = CliRunner().invoke(command, [str(events[0]), *flags])
    assert (result.exit_code, result.stdout.splitlines()) == (0, served)
    assert served[0].startswith("http://127.0.0.1:")
    assert opened.empty() if flags else opened.get(timeout=10) == served[0]


@pytest.mark.parametrize(("name", "message"), [("absent", "cannot read"), (".", "is a folder")])
def test_what_is_no_file_is_refused_before_serving(tmp_path, name, message):
    with pytest.raises(FileError, match=message):
        CliRunner().invoke(command, [str(tmp_path / name)], catch_exceptions=False)
