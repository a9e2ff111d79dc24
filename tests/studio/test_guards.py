import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import viser

from sinew_tasks.studio.browser.server import Server


def test_a_page_on_another_port_gets_nothing_even_with_the_token(page):
    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    hears = """([url, version]) => new Promise(answer => {
        const socket = new WebSocket(url.replace("http", "ws"), [`viser-v${version}`]);
        socket.onmessage = () => answer(true);
        socket.onclose = () => answer(false);
    })"""
    server = Server("127.0.0.1", 0)
    with HTTPServer(("127.0.0.1", 0), Blank) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        elsewhere = f"http://127.0.0.1:{other.server_port}/"
        page.goto(elsewhere)
        assert not page.evaluate(hears, [server.url, viser.__version__])
        reads = "url => fetch(url, {mode: 'no-cors'}).then(() => true, () => false)"
        assert page.evaluate(reads, elsewhere)
        assert not page.evaluate("url => fetch(url).then(() => true, () => false)", server.url)
        page.goto(server.url)
        assert page.evaluate(hears, [server.url, viser.__version__])
        assert not page.evaluate(reads, elsewhere)
        other.shutdown()
    server.viser.stop()


def test_a_port_in_use_is_refused(sinew):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = sinew("studio", "--port", taken.getsockname()[1])
    assert done.returncode == 2 and "Change --host or --port" in done.stderr
