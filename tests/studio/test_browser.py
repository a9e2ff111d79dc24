import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import viser

from sinew_tasks.studio.browser.server import Server

FLAGS = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
SOFTWARE_GL = "--use-angle=swiftshader --enable-unsafe-swiftshader"


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=f"{FLAGS} {SOFTWARE_GL}".split())
        page = browser.new_page(viewport={"width": 720, "height": 640}, device_scale_factor=0.5)
        page.set_default_timeout(240_000)
        yield page
        browser.close()


@pytest.fixture
def studio(tmp_path):
    command = [Path(sys.executable).with_name("sinew"), "studio", "--port", "0", "--json", "--folder", tmp_path.name]
    with subprocess.Popen(command, cwd=tmp_path.parent, stdout=subprocess.PIPE, text=True) as process:
        yield process
        process.kill()


def open_tab(page, name):
    page.get_by_role("tab", name=name).press("Enter")


def press(page, name):
    """By keyboard: a click waits for several drawn frames, which are slow without a GPU."""
    page.get_by_role("button", name=name, exact=True).press("Enter")


def label(page, key, pattern):
    return re.search(pattern, page.locator(f'[data-key="{key}"]', has_text=re.compile(pattern)).text_content())


def test_a_browser_tunes_a_walk_and_nothing_leaves_the_machine(studio, page, tmp_path):
    url, asked, errors = json.loads(studio.stdout.readline())["url"], [], []
    assert url.startswith("http://127.0.0.1:")
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
    page.goto(url)
    label(page, "message", "Spawned 1 x walker")
    open_tab(page, "Playback")
    for layer in ("Bones", "Muscles"):  # Software WebGL would spend most of the test drawing them.
        page.get_by_label(layer, exact=True).press("Space")

    page.reload()
    label(page, "message", "Spawned 1 x walker")
    assert page.context.cookies() == []
    open_tab(page, "CPG")
    before = int(label(page, "cpg.gait", r"(\d+) steps")[1])
    slider = page.get_by_role("slider").locator("visible=true").first
    for _ in range(12):
        slider.press("ArrowRight")
    cadence = "parseInt(document.querySelector('[data-key=\"cpg.gait\"]').textContent)"
    page.wait_for_function(f"{cadence} > {1.04 * before}")

    file = page.locator('input[value="my_walk.yaml"]').element_handle()
    file.fill("<b>no</b>.yaml")
    press(page, "Load")
    label(page, "message", "Error: <b>no</b>.yaml: no such file")
    file.fill("../quick.yaml")
    press(page, "Save")
    label(page, "message", "Error: ../quick.yaml: the studio writes only within")
    file.fill("quick.yaml")
    press(page, "Save")
    label(page, "message", "Saved")
    assert "frequency: 1.12" in (tmp_path / "quick.yaml").read_text()

    open_tab(page, "Scene")
    press(page, "Record")
    label(page, "message", "Recording to")
    assert errors == [] and all(each.startswith((url, "data:", "blob:")) for each in asked)
    page.close()
    studio.send_signal(signal.SIGTERM)
    assert studio.wait(120) == 0 and studio.stdout.read() == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == ["quick.yaml", "walk.usd"]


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
