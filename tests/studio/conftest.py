"""Two users of the studio: one who works its controls by their keys, and one in Chromium."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from sinew.anatomy.library import load_body
from sinew.motion.recording import Recording
from sinew.render.usd.recording import write_recording
from sinew_tasks.studio.session import Studio

FLAGS = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
SOFTWARE_GL = "--use-angle=swiftshader --enable-unsafe-swiftshader"


class Hands:
    """A front end with no screen. It keeps the last ``drawing``."""

    ready, most = True, None

    def __init__(self, folder):
        self.studio, self.folder, self.drawing = Studio("cpu", folder), folder, None
        self.desk, self.live = self.studio.desk, self.studio.scene.live

    def show_drawing(self, drawing, follow, fresh):
        self.drawing = drawing

    def __getitem__(self, key):
        return self.studio.controls()[key].value

    def do(self, **actions):
        for key, value in actions.items():
            self.studio.act(key.replace("_", ".", 1), value)

    def pick(self, key, path):
        self.studio.act(key, "Another file...")
        self.studio.act(f"{key}.path", str(path))

    def until(self, condition, seconds=400):
        deadline, clock = time.monotonic() + seconds, time.monotonic()
        while not (result := condition()):
            time.sleep(0.01)
            before, clock = clock, time.monotonic()
            self.studio.tick(clock - before)
            self.studio.present(self)
            assert clock < deadline and not self.desk.message.startswith("Fault"), (self.desk.message, self.live.status)
        return result

    def finish(self):
        """Wait for all work, and return the message."""
        self.until(lambda: not (self.desk.jobs or self.live.finishing))
        return self.desk.message

    def spawn(self, body="walker", count=1):
        self.pick("scene.body", body)
        self.do(scene_count=count, scene_spawn="Spawn")
        return self.finish()

    def simulate(self, seconds):
        end = self.live.status.time + seconds
        self.until(lambda: self.live.status.time >= end and self.drawing and self.drawing.time >= end)
        return self.drawing

    def redrawn(self):
        """The drawing that follows what has just been done to something that stands still."""
        last = self.drawing
        return self.until(lambda: self.drawing is not last and self.drawing)


@pytest.fixture(scope="module")
def hands(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("studio"))
        hands = Hands(folder)
        yield hands
        hands.studio.close()


@pytest.fixture(scope="session")
def glide():
    """Writes a recording in which walkers glide forwards at 1 m/s, from 5 s on."""

    def write(path, seconds=0.2, count=2):
        body, times = load_body("walker"), np.linspace(5, 5 + seconds, 11)
        poses, levels = np.tile(body.default_pose, (11, count, 1)), np.zeros((11, count, 22))
        poses[..., body.coordinate_index["pelvis_tx"]] = times[:, None]
        write_recording(Recording(body, times, poses, levels, levels, np.eye(count, 3, 1)), path)

    return write


@pytest.fixture(scope="module")
def page():
    with chromium() as page:
        yield page


@pytest.fixture(scope="module")
def user(page, tmp_path_factory):
    """In front of a studio that is starting one walker."""
    user, folder = User(page), tmp_path_factory.mktemp("browser")
    page.on("request", lambda request: user.asked.append(request.url))
    page.on("pageerror", user.errors.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and user.errors.append(line.text))
    with serving(folder) as (user.process, user.url):
        user.folder = folder
        page.goto(user.url)
        user.reads("scene.status", ".")
        yield user


@contextmanager
def chromium(width=1200, height=760, scale=0.2):
    """Few pixels, since without a GPU they are slow to draw."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=f"{FLAGS} {SOFTWARE_GL}".split())
        page = browser.new_page(viewport={"width": width, "height": height}, device_scale_factor=scale)
        page.set_default_timeout(240_000)
        yield page
        browser.close()


@contextmanager
def serving(folder):
    """The process of `sinew studio`, and its address."""
    command = [Path(sys.executable).with_name("sinew"), "studio", "--port", "0", "--json", "--folder", folder.name]
    models = Path(__file__).resolve().parents[3] / "shared" / "data" / "face" / "models"
    how = {"cwd": folder.parent, "env": os.environ | {"SINEW_MODELS": str(models)}, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **how) as process:
        try:
            yield process, json.loads(process.stdout.readline())["url"]
        finally:
            process.kill()


class User:
    def __init__(self, page):
        self.page, self.asked, self.errors = page, [], []

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).press("Enter")

    def press(self, name):
        """By keyboard: a click waits for several drawn frames, which are slow without a GPU."""
        self.page.get_by_role("button", name=name, exact=True).locator("visible=true").first.press("Enter")
        self.pause()

    def field(self, label):
        """The input beside a label. That of a slider is its number."""
        row = self.page.locator(f'xpath=//label[normalize-space()="{label}"]').locator("visible=true").first
        return row.locator("xpath=ancestor::div[.//input][1]").locator("input:not([type=hidden])").first

    def type(self, label, text, delay=0):
        field = self.field(label)
        field.press("Control+a")
        field.press_sequentially(text, delay=delay)
        self.pause()

    def choose(self, label, item):
        field = self.field(label)
        if field.input_value() == item:
            return
        field.evaluate("it => { it.scrollIntoView({block: 'center'}); it.focus(); }")
        field.dispatch_event("click")
        self.page.get_by_role("option", name=item, exact=True).locator("visible=true").dispatch_event("click")
        self.pause()

    def tick(self, label, ticked):
        if self.field(label).is_checked() != ticked:
            self.field(label).press("Space")
            self.pause()

    def pause(self):
        """The page sends only the last of what is done within 50 ms."""
        self.page.wait_for_timeout(120)

    def text(self, key):
        return self.page.locator(f'[data-key="{key}"]').text_content()

    def reads(self, key, pattern):
        """Wait until a label matches."""
        shown = self.page.locator(f'[data-key^="{key}"]', has_text=re.compile(pattern)).first
        return re.search(pattern, shown.text_content())

    def holds(self, label, value):
        """Wait until a field has a value."""
        self.page.wait_for_function(
            "([it, value]) => it.value == value", arg=[self.field(label).element_handle(), value]
        )
