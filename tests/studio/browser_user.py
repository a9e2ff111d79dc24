"""A user of `sinew studio` in Chromium, who has only the mouse and the keyboard."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

FLAGS = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
SOFTWARE_GL = "--use-angle=swiftshader --enable-unsafe-swiftshader"


@contextmanager
def chromium(width=1100, height=760, scale=0.35):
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
def serving(folder, *options):
    """The process of `sinew studio`, and its address."""
    command = [Path(sys.executable).with_name("sinew"), "studio", "--port", "0", "--json", "--folder", folder.name]
    with subprocess.Popen([*command, *options], cwd=folder.parent, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, json.loads(process.stdout.readline())["url"]
        finally:
            process.kill()


class User:
    def __init__(self, page):
        self.page = page

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).press("Enter")

    def press(self, name):
        """By keyboard: a click waits for several drawn frames, which are slow without a GPU."""
        self.page.get_by_role("button", name=name, exact=True).locator("visible=true").first.press("Enter")
        self.pause()

    def field(self, label):
        """The input beside a label. That of a slider is its number."""
        row = self.page.locator(f'label:text-is("{label}")').locator("visible=true").first
        return row.locator("xpath=ancestor::div[.//input][1]").locator("input:not([type=hidden])").first

    def type(self, label, text, delay=0):
        field = self.field(label)
        field.press("Control+a")
        field.press_sequentially(text, delay=delay)
        self.pause()

    def choose(self, label, item):
        field = self.field(label)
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
        self.page.wait_for_function("([it, value]) => it.value == value", arg=[self.field(label).element_handle(), value])
