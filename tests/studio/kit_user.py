"""A user of the real Sinew window on headless omni.ui. ``test_extension.py`` runs it in a process of its own.

Every input is a mouse or keyboard event, and every check reads the widgets, the USD stage or a file. The steps
share one simulation, so they run in order. Each prints ``passed NAME``. Screenshots go to the current folder.
"""

import asyncio
import re
import sys
import time
from pathlib import Path

import av
import numpy as np
import omni.ui as ui
import yaml
from omni.ui import standalone, testing
from PIL import Image
from pxr import Usd, UsdGeom

from sinew_ui.window import SinewWindow

ENTER, END, BACKSPACE = 525, 520, 523


class Viewport:
    """A host with a real stage. It has no RTX, so its picture is a grey that tells how far the bones have come."""

    def __init__(self):
        self.usd, self.camera = Usd.Stage.CreateInMemory(), None

    def stage(self):
        return self.usd

    def look_through(self, camera):
        self.camera = camera

    def capture(self, path):
        Image.new("RGB", (64, 48), (int(100 + 100 * bones()[0, 0]) % 256,) * 3).save(path)


def run(events):
    asyncio.run(events)


def wait(condition, seconds=240):
    """Run frames until ``condition`` holds."""
    deadline = time.monotonic() + seconds
    while True:
        start = time.thread_time()
        window.update()
        updates.append(time.thread_time() - start)
        assert not window.message.text.startswith("Fault") and not window.restart.visible, window.message.text
        if result := condition():
            run(testing.wait_frames(2))
            return result
        assert time.monotonic() < deadline, f"gave up waiting; the message is {window.message.text!r}"
        time.sleep(0.03)


def says(text):
    wait(lambda: text in window.message.text)


def widget(key, label=""):
    return window.rows[key].widgets[label]


def spot(target, share=0.5):
    return (
        target.screen_position_x + share * target.computed_width,
        target.screen_position_y + target.computed_height / 2,
    )


def click(target):
    run(testing.mouse_click(*spot(target)))


def press(key, label):
    click(widget(key, label))


def drag(key, share):
    run(testing.mouse_drag(*spot(widget(key), 0.45), *spot(widget(key), share), steps=3))
    return widget(key).model.as_float


def type_in(key, text):
    field = widget(key)
    run(testing.mouse_double_click(*spot(field)))
    for code in (END, *[BACKSPACE] * len(field.model.as_string)):
        run(testing.press_key(code))
    run(testing.type_text(text))
    run(testing.press_key(ENTER))
    assert field.model.as_string == text


def screenshot(name):
    run(testing.mouse_move(-50, -50))
    assert testing.capture_screenshot(f"{name}.png")


def bones():
    return np.array(host.usd.GetAttributeAtPath("/Sinew/Bones.positions").Get())


def origin():
    recording = Usd.Stage.Open("walk.usd")
    return recording.GetAttributeAtPath("/Recording/Bones.positions").Get(0)[0][0]


def clock():
    return float(re.search(r"([\d.]+) s,", widget("scene.status").text)[1])


def falls():
    return int(re.search(r"(\d+) falls", widget("scene.status").text)[1])


def simulate(seconds):
    until = clock() + seconds
    wait(lambda: clock() >= until)


def cadence():
    simulate(3.5)
    return int(wait(lambda: re.match(r"(\d+) steps", widget("cpg.gait").text))[1])


def spawning_puts_walkers_on_the_stage():
    wait(lambda: "scene.count" in window.rows and widget("scene.count").model.as_int == 512)
    press("scene.transport", "Play")
    says("Spawn a scene first")
    type_in("scene.count", "2")

    press("scene.spawn", "Spawn")
    says("Spawned 2 x walker")
    start = wait(lambda: host.usd.GetPrimAtPath("/Sinew/Bones") and [bones()])[0]
    simulate(1.0)
    press("scene.transport", "Pause")
    wait(lambda: "paused" in widget("scene.status").text)
    instancer = UsdGeom.PointInstancer(host.usd.GetPrimAtPath("/Sinew/Bones"))
    assert len(instancer.ComputeInstanceTransformsAtTime(0, 0)) == 2 * len(instancer.GetPrototypesRel().GetTargets())
    assert bones()[0, 0] - start[0, 0] > 0.5
    assert (
        UsdGeom.Camera(host.usd.GetPrimAtPath(host.camera)).GetCamera(0).frustum.Intersects(tuple(bones()[0].tolist()))
    )
    screenshot("scene")


def step_moves_one_step_and_record_streams():
    before = clock()
    press("scene.transport", "Step")
    wait(lambda: clock() > before)
    assert round(clock() - before, 3) == 0.025
    press("scene.transport", "Reset")
    press("scene.record", "Record")
    press("scene.transport", "Play")
    simulate(1.2)
    press("scene.record", "Stop")
    says("Wrote")
    assert not list(Path().glob("pieces-*"))


def dragging_frequency_changes_cadence():
    click(window.tabs["CPG"])
    slow_setting, slow = drag("cpg.frequency", 0.4), cadence()
    fast_setting, fast = drag("cpg.frequency", 0.6), cadence()
    print(f"frequency {slow_setting:.2f} -> {fast_setting:.2f}, cadence {slow} -> {fast}")
    assert fast_setting > 1.15 * slow_setting and fast > 1.05 * slow
    screenshot("cpg")


def presets_are_saved_and_bad_ones_refused():
    press("cpg.file", "Save")
    says("Saved")
    saved = widget("cpg.frequency").model.as_float
    assert abs(yaml.safe_load(Path("my_walk.yaml").read_text())["frequency"] - saved) < 1e-3
    Path("my_walk.yaml").write_text("muscles: {soleus: 0.5}")
    press("cpg.file", "Load")
    says("no muscle soleus. Closest: soleus_")
    Path("my_walk.yaml").write_text("frequency: 1.0")
    press("cpg.file", "Load")
    wait(lambda: widget("cpg.frequency").model.as_float == 1.0)


def a_bad_body_leaves_the_walk_going_and_a_push_fells_it():
    click(window.tabs["Scene"])
    type_in("scene.body", "wlaker")
    press("scene.spawn", "Spawn")
    says("Closest: walker")
    simulate(0.2)
    assert drag("scene.impulse", 1.0) > 190
    before, deadline = falls(), clock() + 3
    press("scene.push", "Push")
    wait(lambda: falls() >= before + 2 or clock() > deadline)
    assert falls() >= before + 2
    press("scene.transport", "Pause")


def dragging_au12_moves_the_mouth_corners():
    click(window.tabs["Expression"])
    type_in("face.output", "face.usd")
    press("face.transport", "Record")
    wait(lambda: widget("face.picture").visible)
    assert drag("face.AU12", 1.0) > 0.95
    pictures, show = [], window.rows["face.picture"].show
    window.rows["face.picture"].show = lambda picture: (pictures.append(picture), show(picture))
    wait(lambda: len(pictures) > 12 and np.abs(pictures[-1] - pictures[-2].astype(int)).mean() < 0.05)
    screenshot("expression")
    press("face.transport", "Stop")
    says("Wrote")


def playback_scrubs_hides_layers_and_captures():
    click(window.tabs["Playback"])
    press("playback.transport", "Open")
    says("Opened walk.usd")
    start = wait(lambda: abs(bones()[0, 0] - origin()) < 1e-3 and [bones()[0, 0]])[0]
    drag("playback.time", 1.0)
    wait(lambda: bones()[0, 0] > start + 1.0)
    click(widget("view.muscles"))
    wait(lambda: UsdGeom.Imageable(host.usd.GetPrimAtPath("/Sinew/Muscles")).ComputeVisibility() == "invisible")
    click(widget("view.skin"))
    wait(lambda: "no skin" in window.message.text and not widget("view.skin").model.as_bool)
    press("playback.render", "Render with RTX")
    says("Wrote")
    with av.open("playback.mp4") as video:
        greys = np.array([frame.to_ndarray(format="rgb24").mean() for frame in video.decode(video=0)])
    assert len(greys) > 25 and (np.diff(greys) % 256 < 15).all() and np.ptp(greys) > 80
    screenshot("playback")


def closing_leaves_nothing_behind():
    assert max(updates) < 0.25, "an update held the UI thread"
    window.destroy()
    assert host.camera is None and not host.usd.GetPrimAtPath("/Sinew")
    assert host.usd.GetRootLayer().empty and not host.usd.GetSessionLayer().subLayerPaths
    deadline = time.monotonic() + 240
    while window.link.running and time.monotonic() < deadline:
        time.sleep(0.05)
    assert "code 0" in window.link.receive()[-1]["stopped"]


def a_missing_python_is_reported():
    other = SinewWindow(host, "/no/such/python")
    while not other.restart.visible:
        other.update()
    assert "SINEW_PYTHON" in other.message.text
    other.destroy()


def a_failing_callback_is_logged():
    broken = ui.Window("Broken", width=100, height=100, position_x=0, position_y=0)
    with broken.frame:
        button = ui.Button("", clicked_fn=lambda: sys.exit.no_such_attribute)
    run(testing.wait_frames(3))
    click(button)
    broken.destroy()


standalone.init("Sinew", 460, 800, max_fps=None)
host, updates = Viewport(), []
window = SinewWindow(host, sys.executable)
window.window.position_x, window.window.position_y, window.window.height = 0, 0, 800
for step in [
    spawning_puts_walkers_on_the_stage,
    step_moves_one_step_and_record_streams,
    dragging_frequency_changes_cadence,
    presets_are_saved_and_bad_ones_refused,
    a_bad_body_leaves_the_walk_going_and_a_push_fells_it,
    dragging_au12_moves_the_mouth_corners,
    playback_scrubs_hides_layers_and_captures,
    closing_leaves_nothing_behind,
    a_missing_python_is_reported,
    a_failing_callback_is_logged,
]:
    try:
        step()
    except BaseException:
        screenshot("failure")
        raise
    print("passed", step.__name__, flush=True)
print(f"longest update {1000 * max(updates):.0f} ms")
standalone.shutdown()
