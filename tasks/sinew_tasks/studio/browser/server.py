"""A viser server that answers only whoever has its address, which holds a secret token."""

import ipaddress
import logging
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from dataclasses import replace
from http import HTTPStatus
from unittest.mock import patch

import viser
from websockets.asyncio import server as websocket
from websockets.http11 import Request, Response

from sinew.errors import SinewError

_PATIENCE = 60.0
_HEADERS = {
    # The page is one file. This keeps it from asking any other server for anything, and out of other pages' frames.
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_Files = Callable[[websocket.ServerConnection, Request], Response | None]

# A stranger's malformed request would print a traceback.
logging.getLogger("websockets.server").addFilter(lambda record: record.msg != "opening handshake failed")


class _Unshared(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Any client can ask for this, which would send the session through a relay on the internet."""


class Server:
    """Serves ``viser`` at ``url``.

    The token is the first part of the path, which viser's page repeats when it opens its WebSocket. A cookie would go
    to every other port of the host too.
    """

    def __init__(self, host: str, port: int) -> None:
        try:
            self._socket = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except (OSError, OverflowError, TypeError, UnicodeError) as error:
            reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            raise SinewError(f"Cannot listen on {host}, port {port}: {reason}. Change --host or --port.") from None
        address, port = self._socket.getsockname()[:2]
        self._token, self._local = secrets.token_hex(24), ipaddress.ip_address(address).is_loopback
        names = [] if self._local else [socket.gethostname(), socket.getfqdn()]
        self._names = {name.lower() for name in ("localhost", host, *names) if name}
        # Not `localhost`, which may also lead to another user's server on the other family of addresses.
        shown = address if self._local or not host else host
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/{self._token}/"
        self.viser = self._start()

    def _start(self) -> viser.ViserServer:
        """Viser passes no hook on to websockets' ``serve``, so for its one call that function is wrapped."""
        serve, started = websocket.serve, []

        def guarded(
            handler: Callable[[websocket.ServerConnection], Awaitable[None]],
            *_address: object,
            process_request: _Files,
            **options: object,
        ) -> websocket.serve:
            def admit(connection: websocket.ServerConnection, request: Request) -> Response | None:
                return self._answer(connection, request, process_request)

            return serve(handler, sock=self._socket, process_request=admit, server_header=None, **options)  # pyright: ignore[reportArgumentType]

        # ".." is no host, so a viser that went round the wrapper could not listen. It would wait for ever instead.
        thread = threading.Thread(target=lambda: started.append(_Unshared("..", 0, "Sinew", False)), daemon=True)
        with patch.object(websocket, "serve", guarded):
            thread.start()
            thread.join(_PATIENCE)
        if not started:
            self._socket.close()
            raise SinewError(f"The studio cannot start viser {viser.__version__} behind its token. Install viser 1.1.")
        return started[0]

    def _answer(self, connection: websocket.ServerConnection, request: Request, files: _Files) -> Response | None:
        token, _, rest = request.path.partition("?")[0].removeprefix("/").partition("/")
        host, origins = ", ".join(request.headers.get_all("Host")), request.headers.get_all("Origin")
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            refusal = "Open the whole address that was printed when this server started."
        elif not self._is_named(host):
            refusal = "This server does not answer to that name. Use localhost through a tunnel, or give it as --host."
        elif origins not in ([], [f"http://{host}"]):
            refusal = "This server answers only its own page."
        else:
            if response := files(connection, replace(request, path=f"/{rest}")):
                response.headers.update(_HEADERS)
            return response
        return connection.respond(HTTPStatus.FORBIDDEN, f"{refusal}\n")

    def _is_named(self, host: str) -> bool:
        """Whether a Host header means this machine. Any port does, because a tunnel has its own."""
        name, _, port = host.lower().rpartition(":")
        name = (name if port.isdecimal() else host.lower()).strip("[]")
        try:
            return name in self._names or ipaddress.ip_address(name).is_loopback or not self._local
        except ValueError:
            return False
