"""Who gets into the studio, and where it writes. Every server here is the test's own, on loopback."""

import http.client
import socket
import threading
from urllib.parse import urlsplit

import msgspec
import pytest
import viser
from websockets.asyncio import server as websocket
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from sinew.errors import SinewError
from sinew_tasks.studio.browser import server as serving


@pytest.fixture(scope="module")
def server():
    server = serving.Server("127.0.0.1", 0)
    yield server
    server.viser.stop()


def get(server, path, **headers):
    client = http.client.HTTPConnection("127.0.0.1", urlsplit(server.url).port, timeout=30)
    client.request("GET", path, headers=headers)
    response = client.getresponse()
    return response.status, response.read()


def open_socket(server, path, host=None, origin=None):
    """``host`` goes into the header alone, as through a tunnel."""
    address = urlsplit(server.url)
    line = socket.create_connection(("127.0.0.1", address.port))
    protocols = [f"viser-v{viser.__version__}"]
    return connect(f"ws://{host or address.netloc}{path}", sock=line, origin=origin, subprotocols=protocols)


def assert_refused(server, path, host=None, origin=None):
    status, body = get(server, path, **{key: value for key, value in (("Host", host), ("Origin", origin)) if value})
    assert status == 403 and len(body) < 200 and urlsplit(server.url).path.strip("/").encode() not in body
    with pytest.raises(InvalidStatus, match="403"):
        open_socket(server, path, host, origin)


@pytest.mark.parametrize("path", ["/", "/index.html", "//", "/?a={token}", "/{short}/", "/{token}0/", "/x/../{token}/"])
def test_a_client_without_the_token_gets_nothing(server, path):
    token = urlsplit(server.url).path.strip("/")
    assert_refused(server, path.format(token=token, short=token[:-1]))


@pytest.mark.parametrize("origin", ["http://other.invalid", "http://127.0.0.1:1", "http://127.0.0.1", "null"])
def test_another_origin_gets_nothing_even_with_the_token(server, origin):
    assert_refused(server, urlsplit(server.url).path, origin=origin)


@pytest.mark.parametrize("host", ["other.invalid:8080", "localhost.other.invalid", "127.0.0.1.other.invalid:80"])
def test_a_foreign_name_that_leads_here_gets_nothing(server, host):
    assert_refused(server, urlsplit(server.url).path, host, f"http://{host}")


@pytest.mark.parametrize("host", [None, "localhost:9000", "127.0.0.1:9000", "[::1]:9000", "localhost"])
def test_the_printed_address_works_directly_and_through_a_tunnel(server, host):
    address = urlsplit(server.url)
    host = host or address.netloc
    status, page = get(server, address.path, Host=host)
    assert status == 200 and b'<div id="root">' in page
    with open_socket(server, address.path.rstrip("/"), host, f"http://{host}") as line:
        assert line.recv(30)


def test_each_start_has_its_own_token(server):
    other = serving.Server("localhost", 0)
    assert_refused(other, urlsplit(server.url).path)
    other.viser.stop()


def test_a_request_to_share_opens_no_relay(server, monkeypatch):
    relays, handled = [], threading.Event()
    monkeypatch.setattr("viser._viser.ViserTunnel", lambda *address: relays.append(address))
    share = server.viser.request_share_url

    def watched():
        try:
            share()
        finally:
            handled.set()

    monkeypatch.setattr(server.viser, "request_share_url", watched)
    with open_socket(server, urlsplit(server.url).path) as line:
        line.send(msgspec.msgpack.encode({"type": "ShareUrlRequest"}))
        assert handled.wait(30) and relays == []


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_viser_that_went_round_the_guard_could_not_listen(monkeypatch):
    monkeypatch.setattr(serving, "_PATIENCE", 2.0)
    monkeypatch.setattr(serving, "websocket", type("Elsewhere", (), dict(vars(websocket))))
    with pytest.raises(SinewError, match="behind its token"):
        serving.Server("127.0.0.1", 0)


def test_a_missing_folder_is_refused(refusal):
    assert "--folder nowhere: no such folder" in refusal("studio", "--folder", "nowhere")
