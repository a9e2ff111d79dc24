"""The studio in Chromium. The tests share one studio, and run in order."""

import os
import shutil
import signal
import time

import av
import numpy as np
import psutil
import pytest
import yaml

from sinew import load_recording

BOX = "it => JSON.parse(JSON.stringify(it.getBoundingClientRect()))"


def services(user):
    return psutil.Process(user.process.pid).children()


def drawing(user, shown):
    """Software WebGL would spend most of a test drawing the body."""
    user.tab("View")
    for layer in ("Bones", "Muscles"):
        user.tick(layer, shown)


def seconds(user):
    return float(user.reads("scene.status", r"([\d.]+) s,")[1])


def simulate(user, more):
    until = seconds(user) + more
    user.page.wait_for_function(
        f"parseFloat(document.querySelector('[data-key=\"scene.status\"]').textContent.split(',')[1]) > {until}"
    )


def saved(user, name):
    user.type("Save to", name)
    user.press("Save")
    return yaml.safe_load((user.folder / user.reads("message", r"Saved (\S+yaml)")[1]).read_text())


def test_a_slider_changes_the_cadence_and_a_reload_keeps_all(user):
    user.reads("message", "Spawned 1 x walker")
    drawing(user, False)
    user.page.reload()
    user.reads("message", "Spawned 1 x walker")
    assert user.page.context.cookies() == []
    user.tab("CPG")
    simulate(user, 3)
    before = int(user.reads("cpg.gait", r"(\d+) steps")[1])
    slider = user.page.get_by_role("slider").locator("visible=true").nth(2)
    for _ in range(12):
        slider.press("ArrowRight")
    user.holds("Frequency", "1.12")
    simulate(user, 4)
    assert int(user.reads("cpg.gait", r"(\d+) steps")[1]) > 1.04 * before


def test_choosing_normal_after_a_slider_brings_back_the_defaults(user):
    user.holds("Preset", "(your own)")
    user.choose("Preset", "normal")
    user.holds("Frequency", "1")
    assert saved(user, "plain.yaml")["frequency"] == 1


def test_legends_lie_clear_of_the_curves_and_no_axis_label_is_cut_off(user):
    for key in ("cpg.cycle", "cpg.drive"):
        # In one call, since the plots are replaced several times a second.
        kinds = [f'[data-key="{key}"] {each}' for each in ("", "svg", "text", ".legend")]
        boxes = f"kinds => kinds.map(kind => [...document.querySelectorAll(kind)].map({BOX}))"
        (whole,), frames, labels, (legend,) = user.page.evaluate(boxes, kinds)
        assert len(frames) >= 2 and len(labels) > 8 and legend["top"] >= max(each["bottom"] for each in frames)
        assert all(whole["left"] <= each["left"] < each["right"] <= whole["right"] for each in labels)


@pytest.mark.parametrize("delay", [150, 1200])
def test_numbers_typed_key_by_key_are_taken_as_typed(user, delay):
    user.choose("Preset", "normal")
    user.type("Frequency", "0.8", delay)
    user.type("Speed (m/s)", "0.9", delay)
    assert [user.field(each).input_value() for each in ("Frequency", "Speed (m/s)")] == ["0.8", "0.9"]
    assert "Error" not in user.text("message")
    preset = saved(user, f"typed{delay}.yaml")
    assert (preset["frequency"], preset["speed"]) == (0.8, 0.9)


def test_saving_a_preset_again_keeps_the_first_and_names_stay_text(user):
    assert saved(user, "plain.yaml")["speed"] == 0.9
    assert yaml.safe_load((user.folder / "plain.yaml").read_text())["speed"] == 1.3
    user.type("Save to", "../<b>no</b>.yaml")
    user.press("Save")
    user.reads("message", r"Error: \.\./<b>no</b>\.yaml: the studio keeps within")
    user.choose("Preset", "normal")


def test_every_take_is_kept_and_recording_shows(user):
    user.tab("Scene")
    for presses in (["Record", "Stop"], ["Record", "Record", "Stop"]):
        for name in presses:
            user.press(name)
            if name == "Record":
                user.reads("recording", "Recording the scene to walk")
                simulate(user, 0.4)
    user.page.wait_for_function("!document.querySelector('[data-key=recording]').textContent")
    while len(takes := sorted(user.folder.glob("walk*.usd"))) < 3:
        user.pause()
    assert [each.name for each in takes] == ["walk-2.usd", "walk-3.usd", "walk.usd"]
    assert len({load_recording(each).poses[0].tobytes() for each in takes}) == 3


def test_reset_puts_the_time_and_the_falls_at_0(user):
    user.type("Push (N s)", "200")
    user.press("Push")
    user.reads("scene.status", "[1-9] fall")
    user.press("Pause")
    user.press("Reset")
    user.reads("scene.status", "0.000 s, paused, 0 falls")
    user.press("Step")
    user.reads("scene.status", "0.025 s, paused, 0 falls")


def test_an_instance_that_is_not_there_is_refused(user):
    user.tab("View")
    user.type("Instance", "7")
    user.reads("message", "Error: Instance 7: must be a whole number from 0 to 0")
    user.tick("Follow it", False)
    user.holds("Instance", "0")
    user.tick("Follow it", True)


def test_a_click_in_the_3d_view_selects_the_muscle_under_it(user):
    user.tick("Muscles", True)
    canvas = user.page.locator("canvas").first.bounding_box()
    user.pause()
    user.page.mouse.click(canvas["x"] + canvas["width"] / 2, canvas["y"] + 0.52 * canvas["height"])
    name = user.reads("message", r"Selected (\w+)")[1]
    assert name.startswith(("hamstrings", "glut", "vasti", "rect_fem", "iliopsoas", "bifemsh", "add", "abd"))
    user.tick("Muscles", False)
    user.tab("CPG")
    user.holds("Muscle", name)


@pytest.mark.parametrize("typed", ["0", "100000"])
def test_a_count_out_of_range_gets_the_range_and_spawns_nothing(user, typed):
    user.tab("Scene")
    before = services(user)
    user.type("Instances", typed, 100)
    user.press("Spawn")
    user.reads("message", f"Error: Instances {typed}: must be a whole number from 1 to 65536")
    user.press("Spawn")
    user.press("Step")
    assert {*services(user)} <= {*before} and "1 x walker" in user.text("scene.status")


def test_a_spawn_is_cancelled_and_the_last_scene_goes_on(user):
    user.type("Instances", "4000")
    user.press("Spawn")
    user.reads("job", "Starting the simulator")
    user.press("Cancel")
    user.reads("message", "Cancelled: starting the simulator")
    user.press("Play")
    simulate(user, 0.3)


def test_512_walkers_answer_while_their_simulator_does_not_step_at_all(user):
    user.type("Instances", "512")
    user.press("Spawn")
    user.reads("message", "Spawned 512 x walker")
    simulate(user, 0.1)
    simulator = max(services(user), key=lambda each: each.memory_info().rss)
    simulator.suspend()
    user.press("Pause")
    user.reads("scene.status", "512 x walker.*paused")
    user.tab("CPG")
    user.choose("Preset", "brisk")
    user.reads("message", "Loaded brisk")
    simulator.resume()
    user.press("Reset")
    user.reads("scene.status", "0.000 s")


def test_files_go_in_and_come_out(user, glide, tmp_path):
    glide(sent := tmp_path / "long.usd", 60.0, 1)
    user.tab("Files")
    user.page.locator("input[type=file]").set_input_files(sent)
    user.reads("files.list", "long.usd")
    assert (user.folder / "long.usd").read_bytes() == sent.read_bytes()
    user.choose("File", "walk.usd")
    with user.page.expect_download() as fetched:
        user.press("Download")
    assert fetched.value.path().read_bytes() == (user.folder / "walk.usd").read_bytes()


def test_a_recording_has_a_timeline_from_0_and_a_body_though_only_skin_was_ticked(user):
    from sinew import load_body, save_recording
    from sinew.motion.recording import Recording

    body = load_body("human")
    idle, poses = np.zeros((2, 1, len(body.muscles))), np.tile(body.default_pose, (2, 1, 1))
    save_recording(
        Recording(body, np.array([3.0, 4.0]), poses, idle, idle, np.zeros((1, 3))), user.folder / "human.usd"
    )
    for name, note in (("human.usd", ""), ("long.usd", ".*walker has no skin, so its bones and muscles are shown")):
        user.tab("Playback")
        user.choose("Recording", name)
        user.press("Open")
        user.reads("message", f"Opened {name}{note}")
        assert user.field("Time (s)").input_value() == "0"
        user.tab("View")
        if not note:
            user.tick("Skin", True)
    ticked = [user.field(each).is_checked() for each in ("Bones", "Muscles", "Skin")]
    assert ticked == [True, True, False]
    drawing(user, False)


def test_a_render_outlasts_a_bad_file_and_a_good_one(user):
    (user.folder / "bad.usd").write_text("not USD")
    user.tab("Playback")
    user.press("Render")
    bar = user.page.locator("progress[value]")
    bar.wait_for()
    user.choose("Recording", "bad.usd")
    user.press("Open")
    user.reads("message", "Error: bad.usd")
    user.page.wait_for_function(
        f"document.querySelector('progress[value]').value > {bar.get_attribute('value')} + 0.003"
    )
    assert "Error: bad.usd" in user.text("message")
    user.choose("Recording", "walk.usd")
    user.press("Open")
    user.reads("message", "Opened walk.usd")
    user.page.wait_for_function(f"document.querySelector('progress[value]').value > {bar.get_attribute('value')}")
    user.press("Cancel")
    user.reads("message", "Cancelled: rendering playback.mp4")


def face(user):
    """The simulated face's picture, once it has stopped moving."""
    pixels = """it => {
        const canvas = new OffscreenCanvas(64, 64).getContext("2d"), side = it.naturalHeight;
        canvas.drawImage(it, it.naturalWidth - side, 0, side, side, 0, 0, 64, 64);
        return [...canvas.getImageData(0, 0, 64, 64).data];
    }"""
    pictures = [np.zeros(1)]
    while len(pictures) < 4 or np.abs(pictures[-1] - pictures[-3]).mean() > 0.02:
        user.page.wait_for_timeout(300)
        pictures.append(np.array(user.page.get_by_alt_text("The face").evaluate(pixels), float))
    return pictures[-1]


def test_the_face_the_tabs_and_the_message_stay_in_view_while_au26_is_dragged(user):
    user.tab("Expression")
    user.press("Rest")
    user.rest = face(user)
    (field := user.field("AU26 jaw drop")).scroll_into_view_if_needed()
    box = field.bounding_box()
    user.page.mouse.move(box["x"] - 250, box["y"] + box["height"] / 2 - 3)
    user.page.mouse.down()
    user.page.mouse.move(box["x"] - 5, box["y"] + box["height"] / 2 - 3, steps=3)
    user.page.mouse.up()
    user.holds("AU26 jaw drop", "1")
    assert user.field("Source").bounding_box()["y"] < 0, "the panel has scrolled"
    user.page.wait_for_timeout(1000)
    assert np.abs(face(user) - user.rest).max() > 40
    user.type("AU26 jaw drop", "7")
    message = user.page.locator('[data-key="message"]', has_text="Error")
    for each in (user.page.get_by_alt_text("The face"), user.page.get_by_role("tab", name="Scene"), message):
        box = each.bounding_box()
        assert 0 <= box["y"] < box["y"] + box["height"] <= 760
    user.press("Rest")


def test_a_video_with_no_face_gets_a_message_and_a_face_at_rest(user, data):
    for name in ("single_face.jpg", "no_face.mp4"):
        shutil.copy(data / "face" / "media" / name, user.folder)
    user.choose("Source", "single_face.jpg")
    user.press("Open")
    user.page.wait_for_function("document.querySelector('img[alt=\"The face\"]').naturalWidth > 400")
    assert np.abs(face(user) - user.rest).max() > 40
    user.choose("Source", "no_face.mp4")
    user.press("Open")
    user.reads("face.note", "No face can be seen")
    user.reads("message", "Error: no_face.mp4: no face found")
    assert np.abs(face(user) - user.rest).max() < 25
    user.press("Rest")


def test_five_seconds_of_the_face_are_five_seconds_of_video_however_busy_the_machine_is(user):
    busy = services(user)
    for each in busy:
        each.suspend()
    user.press("Record")
    began = time.monotonic()
    user.reads("recording", "Recording the face to face.mp4: [5-9] s")
    user.press("Stop")
    lasted = time.monotonic() - began
    for each in busy:
        each.resume()
    user.reads("message", "Wrote face.mp4")
    with av.open(str(user.folder / "face.mp4")) as video:
        assert video.duration / 1e6 == pytest.approx(lasted, abs=1.0) and video.duration / 1e6 >= 4.5


def test_sigterm_during_a_huge_spawn_ends_all_and_finishes_the_take_and_nothing_left_the_machine(user):
    assert user.errors == [] and all(each.startswith((user.url, "data:", "blob:")) for each in user.asked)
    user.tab("Scene")
    user.press("Play")
    user.type("Record to", "last.usd")
    user.press("Record")
    simulate(user, 0.1)
    user.type("Instances", "20000")
    user.press("Spawn")
    user.reads("job", "Starting the simulator")
    started = services(user)
    user.page.goto("about:blank")
    os.kill(user.process.pid, signal.SIGTERM)
    assert user.process.wait(200) == 0 and user.process.stdout.read() == ""
    assert not any(each.is_running() for each in started)
    assert len(load_recording(user.folder / "last.usd").origins) == 512
    assert not [*user.folder.glob(".*")]
