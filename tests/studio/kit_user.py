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
import psutil
import yaml
from omni.ui import standalone, testing
from PIL import Image
from pxr import Gf, Usd, UsdGeom, UsdPhysics, UsdShade

from sinew_ui.clicks import Clicks
from sinew_ui.window import SinewWindow

ENTER, END, BACKSPACE = 525, 520, 523
WIDTH, HEIGHT, VIEW = 500, 800, 200
"""Of the window, and of the square viewport beside it."""


class Viewport:
    """A host with a real stage. It has no RTX, so its picture is a grey that tells how far the bones have come."""

    def __init__(self):
        self.usd, self.camera = Usd.Stage.CreateInMemory(), None
        bare = ui.WINDOW_FLAGS_NO_TITLE_BAR | ui.WINDOW_FLAGS_NO_MOVE | ui.WINDOW_FLAGS_NO_SCROLLBAR
        place = {"position_x": WIDTH, "position_y": 0, "padding_x": 0, "padding_y": 0}
        self.window = ui.Window("Viewport", width=VIEW, height=VIEW, flags=bare, **place)

    def stage(self):
        return self.usd

    def look_through(self, camera):
        self.camera = camera

    def watch_clicks(self, clicked):
        if clicked is None:
            return self.clicks.destroy()
        with self.window.frame:
            self.clicks = Clicks(clicked)

    def click(self, point, eye):
        """Look from ``eye`` a little to one side of ``point``, and click on where that is seen."""
        view = Gf.Matrix4d().SetLookAt(Gf.Vec3d(*eye), np.add(point, (0.06, 0.04, 0.1)).tolist(), (0, 0, 1))
        frustum = Gf.Frustum()
        frustum.SetPerspective(30.0, 1.0, 0.1, 100.0)
        projection = frustum.ComputeProjectionMatrix()
        for name, matrix in (("view", view), ("projection", projection)):
            self.clicks.view.model.set_floats(name, np.ravel(matrix).tolist())
        x, y, _ = (view * projection).Transform(Gf.Vec3d(*map(float, point)))
        run(testing.wait_frames(2))
        run(testing.mouse_click(WIDTH + VIEW * (1 + x) / 2, VIEW * (1 - y) / 2))
        time.sleep(0.5)  # A click ends once it can no longer become a double one.
        run(testing.wait_frames(3))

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
        assert not message().startswith("Fault") and not window.restart.visible, message()
        if result := condition():
            run(testing.wait_frames(2))
            return result
        assert time.monotonic() < deadline, f"gave up waiting; the message is {message()!r}"
        time.sleep(0.03)


def message():
    return widget("message").text if "message" in window.rows else window.notice.text


def says(text):
    wait(lambda: text in message())


def widget(key, label=""):
    return window.rows[key].widgets[label]


def spot(target, share=0.5):
    return (
        target.screen_position_x + share * target.computed_width,
        target.screen_position_y + target.computed_height / 2,
    )


def tab(title):
    window.open = window.pages[title]
    click(window.tabs[title])


def reach(target):
    """Turn the wheel until it is in view."""
    page = window.open
    for _ in range(200):
        y = spot(target)[1] - page.screen_position_y
        if 8 < y < page.computed_height - 8:
            return target
        run(testing.mouse_scroll(60, page.screen_position_y + 12, dy=3 if y <= 8 else -3))
        run(testing.wait_frames(2))
    raise AssertionError("it cannot be scrolled to")


def choose(key, item):
    """Open the list and press its item."""
    box, options = reach(widget(key)), window.rows[key].control["options"]
    index = box.model.get_item_value_model()
    for row in range(len(options) + 3):
        click(box)
        run(testing.wait_frames(2))
        run(testing.mouse_click(spot(box)[0], spot(box)[1] + 22 + 9 * (2 * options.index(item) + row * (-1) ** row)))
        run(testing.wait_frames(2))
        if options[index.as_int] == item:
            return
    raise AssertionError(f"{item} was not picked")


def click(target):
    run(testing.mouse_click(*spot(target)))


def press(key, label):
    pinned = key.startswith(("job", "scene.transport"))
    click(widget(key, label) if pinned else reach(widget(key, label)))


def drag(key, share):
    reach(widget(key))
    run(testing.mouse_drag(*spot(widget(key), 0.45), *spot(widget(key), share), steps=3))
    return widget(key).model.as_float


def type_in(key, text):
    field = reach(widget(key))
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
    return int(re.search(r"(\d+) fall", widget("scene.status").text)[1])


def simulate(seconds):
    until = clock() + seconds
    wait(lambda: clock() >= until)


def cadence():
    simulate(3.5)
    return int(wait(lambda: re.search(r"(\d+) steps", widget("cpg.gait").text))[1])


def prim(path):
    return host.usd.GetPrimAtPath(path)


def spawning_puts_walkers_on_the_stage():
    wait(lambda: "scene.count" in window.rows and widget("scene.count").model.as_int == 512)
    tab("Scene")
    press("scene.transport", "Play")
    says("Spawn a scene first")
    type_in("scene.count", "0")
    press("scene.spawn", "Spawn")
    says("Instances 0: must be a whole number from 1 to 65536")
    type_in("scene.count", "2")
    press("scene.spawn", "Spawn")
    says("Spawned 2 x walker")
    start = wait(lambda: prim("/Sinew/Bones") and [bones()])[0]
    simulate(1.0)
    press("scene.transport", "Pause")
    wait(lambda: "paused" in widget("scene.status").text)
    instancer = UsdGeom.PointInstancer(prim("/Sinew/Bones"))
    assert len(instancer.ComputeInstanceTransformsAtTime(0, 0)) == 2 * len(instancer.GetPrototypesRel().GetTargets())
    assert bones()[0, 0] - start[0, 0] > 0.5
    assert UsdGeom.Camera(prim(host.camera)).GetCamera(0).frustum.Intersects(tuple(bones()[0].tolist()))


def step_moves_one_step_and_a_take_is_written():
    press("scene.transport", "Reset")
    wait(lambda: clock() == 0)
    press("scene.transport", "Step")
    wait(lambda: clock() == 0.025)
    press("scene.record", "Record")
    press("scene.transport", "Play")
    wait(lambda: "Recording the scene to walk.usd" in widget("recording").text)
    simulate(1.2)
    press("scene.record", "Stop")
    says("Wrote")


def dragging_frequency_changes_cadence():
    tab("CPG")
    slow_setting, slow = drag("cpg.frequency", 0.4), cadence()
    fast_setting, fast = drag("cpg.frequency", 0.6), cadence()
    print(f"frequency {slow_setting:.2f} -> {fast_setting:.2f}, cadence {slow} -> {fast}")
    assert fast_setting > 1.15 * slow_setting and fast > 1.05 * slow
    knee = window.rows["cpg.cycle"].plots.shown["plots"][1]
    assert np.corrcoef(knee["lines"]["left"], knee["band"][0])[0, 1] > 0.8
    screenshot("cpg")


def a_click_in_the_viewport_selects_a_muscle_to_weaken():
    tab("Scene")
    press("scene.transport", "Reset")
    press("scene.transport", "Pause")
    wait(lambda: "paused" in widget("scene.status").text)
    settled = time.monotonic() + 1.5
    wait(lambda: time.monotonic() > settled)
    curves, names = UsdGeom.BasisCurves(prim("/Sinew/Muscles")), window.rows["cpg.muscle"].control["options"][1:]
    shin = np.reshape(curves.GetPointsAttr().Get(), (44, -1, 3))[names.index("tib_ant_r")]
    host.click(shin[len(shin) // 3], (shin[0] + (0.6, -0.8, 0.0)).tolist())
    says("Selected tib_ant_r")
    press("scene.transport", "Play")
    tab("CPG")
    assert drag("cpg.strength", 0.0) < 0.02
    wait(
        lambda: (plots := window.rows["cpg.drive"].plots.shown["plots"]) and plots[1]["lines"]["force"][-30:].max() < 25
    )
    drag("cpg.strength", 1.0)


def presets_are_saved_and_bad_ones_refused():
    press("cpg.file", "Save")
    says("Saved")
    saved = widget("cpg.frequency").model.as_float
    assert abs(yaml.safe_load(Path("my_walk.yaml").read_text())["frequency"] - saved) < 1e-3
    Path("my_walk.yaml").write_text("muscles: {soleus: 0.5}")
    wait(lambda: "my_walk.yaml" in window.rows["cpg.preset"].control["options"])
    choose("cpg.preset", "my_walk.yaml")
    press("cpg.file", "Load")
    says("no muscle soleus. Closest: soleus_")
    choose("cpg.built_in", "normal")
    wait(lambda: widget("cpg.frequency").model.as_float == 1.0)


def a_push_fells_them():
    tab("Scene")
    assert drag("scene.impulse", 1.0) > 190
    before, deadline = falls(), clock() + 3
    press("scene.push", "Push")
    wait(lambda: falls() >= before + 2 or clock() > deadline)
    assert falls() >= before + 2


def five_hundred_answer_while_their_simulator_is_stopped():
    type_in("scene.count", "512")
    press("scene.spawn", "Spawn")
    says("Spawned 512 x walker")
    wait(lambda: prim("/Sinew/Bones_far"))
    far = UsdGeom.PointInstancer(prim("/Sinew/Bones_far"))
    assert len(bones()) + far.GetInstanceCount() == 512 * len(far.GetPrototypesRel().GetTargets())
    simulator = max(psutil.Process().children(recursive=True), key=lambda each: each.memory_info().rss)
    simulator.suspend()
    press("scene.transport", "Pause")
    wait(lambda: "paused" in widget("scene.status").text)
    simulator.resume()


def playback_scrubs_hides_layers_and_captures():
    tab("Playback")
    choose("playback.path", "walk.usd")
    press("playback.transport", "Open")
    says("Opened walk.usd")
    start = wait(lambda: abs(bones()[0, 0] - origin()) < 1e-3 and [bones()[0, 0]])[0]
    drag("playback.time", 1.0)
    wait(lambda: bones()[0, 0] > start + 1.0)
    tab("View")
    click(widget("view.muscles"))
    wait(lambda: not prim("/Sinew/Muscles"))
    click(widget("view.skin"))
    wait(lambda: "no skin" in message() and not widget("view.skin").model.as_bool)
    tab("Playback")
    press("playback.render", "Render with RTX")
    wait(lambda: any(key.startswith("job") for key in window.rows))
    screenshot("playback")
    says("Wrote")
    with av.open("playback.mp4") as video:
        greys = np.array([frame.to_ndarray(format="rgb24").mean() for frame in video.decode(video=0)])
    assert len(greys) > 25 and (np.diff(greys) % 256 < 15).all() and np.ptp(greys) > 80


def a_human_stands_on_the_users_unsaved_platform_and_their_ball_falls():
    stage = host.usd
    UsdGeom.SetStageUpAxis(stage, "Z")
    UsdGeom.SetStageMetersPerUnit(stage, 1.0)
    for path, place, scale in (
        ("/World/Platform", (0, 0, 0.15), (2, 2, 0.15)),
        ("/World/Ball", (1.5, 1, 1), (0.1,) * 3),
    ):
        cube = UsdGeom.Cube.Define(stage, path)
        cube.AddTranslateOp().Set(place)
        cube.AddScaleOp().Set(scale)
        UsdPhysics.CollisionAPI.Apply(cube.GetPrim())
    UsdPhysics.RigidBodyAPI.Apply(prim("/World/Ball"))
    host.edited = stage.GetRootLayer().ExportToString()
    tab("Scene")
    choose("scene.kind", "A stage")
    wait(lambda: "stage.file" in window.rows)
    choose("stage.file", "The one being edited")
    press("stage.open", "Open")
    says("Click on the ground")
    wait(lambda: not prim("/Sinew/Bones"))
    host.click((-0.5, 0.0, 0.3), (2, -3, 3))
    says("The stage has human1")
    simulate(1.5)
    assert host.camera is None and not (prim("/Sinew/Ground") or prim("/Sinew/Lights") or prim("/Sinew/Prop0"))
    assert 0.3 < bones()[:, 2].min() < 0.4 and np.abs(bones()[0, :2] - (-0.5, 0.0)).max() < 0.15
    ball = UsdGeom.BBoxCache(0, ["default"]).ComputeWorldBound(prim("/World/Ball")).ComputeAlignedRange()
    assert np.allclose([ball.min, ball.max], [(1.4, 0.9, 0.3), (1.6, 1.1, 0.5)], atol=0.02)
    host.click((0.3, 0.0, 0.3), (2, -3, 3))
    wait(lambda: "go_to: done" in widget("scene.status").text)
    assert np.abs(bones()[0, :2] - (0.3, 0.0)).max() < 0.2 and "go_to((0." in widget("scene.script").model.as_string
    screenshot("scene")
    press("scene.transport", "Pause")


def dragging_au12_moves_the_mouth_of_the_skinned_human():
    tab("View")
    click(widget("view.skin"))
    wait(lambda: prim("/Sinew/Skin"))
    for part in prim("/Sinew/Skin").GetChildren() + prim("/Sinew/Face0").GetChildren():
        assert UsdShade.MaterialBindingAPI(part).ComputeBoundMaterial()[0].ComputeSurfaceSource()[0]
    points = lambda: np.array(prim("/Sinew/Face0/Part0").GetAttribute("points").Get())  # noqa: E731
    rest = points()
    tab("Expression")
    type_in("face.output", "face.usd")
    press("face.transport", "Record")
    wait(lambda: "Recording the face" in widget("recording").text)
    assert drag("face.AU12", 1.0) > 0.95
    wait(lambda: np.abs(points() - rest).max() > 0.006)
    wait(lambda: not any(key.startswith("job") for key in window.rows))
    picture = reach(widget("face.AU12")) and widget("face.picture")
    assert 0 <= picture.screen_position_y < HEIGHT - picture.computed_height and window.open.scroll_y > 0
    screenshot("expression")
    press("face.transport", "Stop")
    says("Wrote")


def closing_leaves_nothing_behind():
    assert max(updates) < 0.25, "an update held the UI thread"
    window.destroy()
    assert host.camera is None and not host.usd.GetPrimAtPath("/Sinew")
    assert host.usd.GetRootLayer().ExportToString() == host.edited and not host.usd.GetSessionLayer().subLayerPaths
    deadline = time.monotonic() + 240
    while window.link.running and time.monotonic() < deadline:
        time.sleep(0.05)
    assert "code 0" in window.link.receive()[-1]["stopped"]


def a_missing_python_is_reported():
    other = SinewWindow(host, "/no/such/python")
    while not other.restart.visible:
        other.update()
    assert "SINEW_PYTHON" in other.notice.text
    other.destroy()


def a_failing_callback_is_logged():
    broken = ui.Window("Broken", width=100, height=100, position_x=0, position_y=0)
    with broken.frame:
        button = ui.Button("", clicked_fn=lambda: sys.exit.no_such_attribute)
    run(testing.wait_frames(3))
    click(button)
    broken.destroy()


standalone.init("Sinew", WIDTH + VIEW, HEIGHT, max_fps=None)
host, updates = Viewport(), []
window = SinewWindow(host, sys.executable)
window.window.position_x, window.window.position_y, window.window.height = 0, 0, HEIGHT
for step in [
    spawning_puts_walkers_on_the_stage,
    step_moves_one_step_and_a_take_is_written,
    dragging_frequency_changes_cadence,
    a_click_in_the_viewport_selects_a_muscle_to_weaken,
    presets_are_saved_and_bad_ones_refused,
    a_push_fells_them,
    five_hundred_answer_while_their_simulator_is_stopped,
    playback_scrubs_hides_layers_and_captures,
    a_human_stands_on_the_users_unsaved_platform_and_their_ball_falls,
    dragging_au12_moves_the_mouth_of_the_skinned_human,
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
