"""The console's server, in the real program: its guards, its flags, and pages that stall. All on loopback."""

import json
import os
import socket
import subprocess
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from console.client import Client
from harness import COMMAND, RATE, JackServer, Program, refusal, wait_for
from sounds import tone

from rt_hpss.console.server import MAX_PAGES
from rt_hpss.console.tokens import lasting_token
from rt_hpss.core.spectrogram import column_levels
from rt_hpss.stage.console import DEFAULT_PORT


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    with JackServer() as jack, socket.socket() as squatter:
        with suppress(OSError):  # taken already will do as well
            squatter.bind(("127.0.0.1", DEFAULT_PORT))
            squatter.listen()
        env = {f"XDG_{kind}_HOME": str(tmp_path_factory.mktemp(kind)) for kind in ("CONFIG", "DATA")}
        env["JACK_DEFAULT_SERVER"] = jack.name
        with Program("live", "--tablet", "127.0.0.1", env=os.environ | env) as program:
            yield program


@pytest.fixture
def local(program):
    return Client(program, "console at")


@pytest.fixture
def tablet(program):
    return Client(program, "on the tablet")


def test_it_serves_on_loopback_at_a_free_port_when_the_default_is_taken(local):
    assert local.address[0] == "127.0.0.1"
    assert local.address[1] != DEFAULT_PORT
    response, _ = local.ask("/", Host=f"localhost:{local.address[1]}", Origin=None)
    assert response.status == 200
    policy = response.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert {local.status(path) for path in ("/../server.py", "/__init__.py", "/orders")} == {404}


def test_other_hosts_and_origins_are_refused(local):
    mute = json.dumps([["set", "a.harmonic.mute", "on"]])
    for headers in (
        {"Host": "rebound.invalid", "Origin": "http://rebound.invalid"},
        {"Host": f"{local.host}.invalid", "Origin": None},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": None, "Sec-Fetch-Site": "cross-site"},
    ):
        assert local.status("/orders", mute, **headers) == local.status("/updates", **headers) == 403, headers
    assert local.status("/orders", mute, Origin=None) == local.status("/", Host="rebound.invalid") == 403
    assert local.shown("a.harmonic.mute") == "off"


def test_this_computer_and_a_tablet_both_need_the_token(local, tablet):
    for client, id in ((local, "a.harmonic.solo"), (tablet, "a.percussive.solo")):
        solo = json.dumps([["set", id, "on"]])
        for wrong in (None, "Bearer ", f"Bearer {client.token[:-1]}", "Bearer é"):
            assert client.status("/orders", solo, Authorization=wrong) == 403
            assert client.status("/updates", Authorization=wrong) == 403
        assert client.status("/orders", solo, Origin="http://other.invalid") == 403
        assert client.shown(id) == "off"
        assert client.status("/orders", solo) == 200
        assert client.shown(id) == "on"


def test_the_token_lasts_is_private_and_is_made_anew_if_it_is_damaged(tmp_path):
    token, path = lasting_token(pytest.fail), tmp_path / "data/rt-hpss/console/token"
    assert lasting_token(pytest.fail) == token == path.read_text().strip()
    assert (path.stat().st_mode | path.parent.stat().st_mode) & 0o077 == 0
    path.write_text("")
    assert len(renewed := lasting_token(pytest.fail)) == len(token) and renewed != token
    path.unlink()
    path.mkdir()
    assert len(lasting_token((notices := []).append)) == len(token)
    assert "will change at the next start" in notices[0]


def test_bad_orders_get_a_cause_and_a_cure(local):
    for order in (
        ("move", "nothing", 0.5),
        ("move", "tempo", float("nan")),
        ("move", "tempo", 10**400),
        ("move", "a.median.time", 0.5),
        ("set", "tempo", "fast"),
        ("learn", "nothing"),
        ("apply", "../elsewhere"),
        ("save", "../elsewhere"),
        ("save", ""),
        ("dance",),
        ("delete", "nothing"),
        ("load", "a", None, True),
        ("click", "a.seek", 0.5),
        ("by", 0, ["set", "tempo", "90"]),
    ):
        assert "; " in local.order(*order)["error"], order
    assert {local.status("/orders", body) for body in ("{", "{}", b"\xff", "[" * 5000)} == {400}
    assert local.status("/orders", "[]", **{"Content-Length": "99999999"}) == 400
    assert local.shown("tempo") == "120 BPM"


def test_stalled_pages_hold_up_nothing_and_are_dropped(local, tablet):
    with ExitStack() as stack:

        def stall():
            page = stack.enter_context(socket.socket())
            page.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            page.connect(local.address)
            headers = f"Host: {local.host}\r\nAuthorization: Bearer {local.token}"
            page.sendall(f"GET /updates HTTP/1.1\r\n{headers}\r\n\r\n".encode())
            return page.recv(12) == b"HTTP/1.1 200"

        for _ in range(MAX_PAGES):
            wait_for(stall)
        assert local.status("/updates") == 503
        for step in range(51):
            assert local.order("move", "a.percussive.gain", 1 - step / 100) == {}
        assert tablet.shown("a.percussive.gain") == "-12 dB"
        wait_for(lambda: local.status("/updates") == 200, 60)


def test_bad_flags_are_refused(jack):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is taken" in refusal("live", "--console-port", taken.getsockname()[1])
    assert "not an IP address" in refusal("live", "--console-port", 0, "--tablet", "ipad")


def test_at_a_terminal_the_browser_opens_with_no_token_in_its_command_line(jack, tmp_path, monkeypatch):
    browser, opened = tmp_path / "browser", tmp_path / "browser.opened"
    browser.write_text('#!/bin/sh\necho "$1" > "$0.opened"\n')
    browser.chmod(0o700)
    monkeypatch.setenv("BROWSER", str(browser))
    ours, theirs = os.openpty()
    command = [*COMMAND, "live", "--console", "--console-port", "0"]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs) as process:
        try:
            url = wait_for(lambda: opened.exists() and opened.read_text(), 60)
            with closing(HTTPConnection(urlsplit(url).netloc)) as connection:
                for leads_to in (f"/#{lasting_token(pytest.fail)}", "/"):
                    connection.request("GET", urlsplit(url).path)
                    with connection.getresponse() as response:
                        assert response.headers["Location"] == leads_to
        finally:
            os.close(ours)
            os.close(theirs)
            process.terminate()
    assert lasting_token(pytest.fail) not in url


def test_a_tone_lights_its_own_row_and_bad_samples_stay_dark():
    stems = np.array([tone(800, 0.1, level=0.05), np.full((RATE // 10, 2), np.nan, np.float32)])
    lit, bad = column_levels(stems, RATE, 960, 101)
    assert lit.shape == (3, 101)
    assert abs(lit.argmax(axis=1) - 50).max() <= 1  # 800 Hz is half way up in octaves
    assert not bad.any()
