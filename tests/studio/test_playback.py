"""The Playback, Expression and Training panels, with no simulation."""

import csv
import os
import signal
import subprocess
import sys
from dataclasses import replace

import av
import numpy as np
import pytest

from sinew import load_body, save_recording
from sinew.motion.recording import Recording
from sinew.motion.scene.lanes import parse_lane
from sinew.motion.scene.props import Face, Ink, Piece, Prop
from sinew.motion.scene.terrain import Terrain
from sinew.render.film import FilmCfg
from sinew.render.outputs import fleshed
from sinew.tissue.flesh.settings import FleshCfg


def opened(hands, path):
    hands.pick("playback.path", path)
    hands.do(playback_transport="Open")
    assert hands.finish().startswith("Opened"), hands.desk.message
    return hands.until(lambda: hands.drawing is hands.desk.screen.drawing and hands.drawing)


def at(hands, time):
    hands.do(playback_time=time)
    return hands.until(lambda: hands.drawing.time == time and hands.drawing)


@pytest.fixture(scope="module")
def gliding(hands, glide):
    glide("my walk.usd")
    opened(hands, ' "my walk.usd" ')
    return hands


def test_playback_runs_from_0_and_loops_or_stops_at_the_end(gliding):
    assert gliding["playback.time"] == 0 and gliding.studio.controls()["playback.time"].limits == (0, 0.2)
    assert at(gliding, 0.15).focus[0] - at(gliding, 0.0).focus[0] == pytest.approx(0.15, abs=1e-4)
    gliding.do(playback_transport="Play")
    gliding.studio.tick(0.25)
    assert gliding["playback.time"] == pytest.approx(0.05)
    gliding.do(playback_loop=False)
    gliding.studio.tick(0.25)
    assert gliding["playback.time"] == 0.2 and not gliding.studio.playback.playing
    gliding.do(playback_loop=True)


@pytest.mark.parametrize(
    ("field", "typed", "button", "message"),
    [
        ("playback.path", "nothing.usd", {"playback_transport": "Open"}, "no such file"),
        ("playback.path", "a.mp4", {"playback_transport": "Open"}, "cannot play this kind of file"),
        ("cpg.preset", "brsik", {"cpg_file": "Load"}, "Closest: brisk"),
        ("face.source", "my walk.usd", {"face_transport": "Open"}, "my walk.usd"),
        ("training.run", ".", {"training_watch": "Watch"}, "holds no training run"),
        ("files.name", "../a", {"files_download": "Download"}, "the studio keeps within"),
        (None, None, {"playback_video": "a.avi", "playback_render": "Render"}, "Use .mp4"),
        (None, None, {"cpg_output": "", "cpg_file": "Save"}, "Name a .yaml file"),
        (None, None, {"cpg_frequency": float("nan")}, "must be a number"),
        (None, None, {"cpg_phase_mode": "steps"}, "Closest: footsteps"),
        (None, None, {"scene_push": "Push"}, "Spawn a scene first"),
    ],
)
def test_bad_input_gets_a_message_and_playback_goes_on(gliding, field, typed, button, message):
    gliding.do(playback_transport="Play")
    if field:
        gliding.pick(field, typed)
    gliding.do(**button)
    assert gliding.finish().startswith("Error") and message in gliding.desk.message
    assert gliding.studio.playback.playing and gliding.redrawn()


@pytest.mark.parametrize(
    "name", ["../out/a", "{out}/a", "~/a", "door/a", "link", "new/../../out/a", "loop/../door/a", "../work2/a"]
)
def test_nothing_is_written_outside_the_folder(gliding, tmp_path, monkeypatch, name):
    from sinew_tasks.studio.folder import Folder

    (work := tmp_path / "work").mkdir()
    (out := tmp_path / "out").mkdir()
    monkeypatch.setenv("HOME", str(out))
    (work / "door").symlink_to(out)
    (work / "loop").symlink_to("loop")
    monkeypatch.setattr(gliding.desk, "folder", Folder(work, True))
    for field, suffix, row, button in [
        ("cpg.output", ".yaml", "cpg.file", "Save"),
        ("face.output", ".csv", "face.transport", "Record"),
        ("playback.video", ".mp4", "playback.render", "Render"),
        ("scene.output", ".usd", "scene.record", "Record"),
    ]:
        (work / f"link{suffix}").symlink_to(out / f"a{suffix}")
        gliding.studio.act(field, name.format(out=out) + suffix)
        gliding.studio.act(row, button)
        assert f"the studio keeps within {work}" in gliding.finish()
    for inside in ("sub/../a.yaml", str(work / "sub" / "b.yaml")):
        gliding.do(cpg_output=inside, cpg_file="Save")
    gliding.desk.folder.close()
    assert (work / "a.yaml").is_file() and (work / "sub" / "b.yaml").is_file()
    assert not any(out.iterdir()) and not (tmp_path / "work2").exists()


def test_an_upload_keeps_only_its_last_name_and_replaces_nothing(hands):
    for content in (b"first", b"second"):
        hands.studio.act("files.upload", ("../..\\up.txt", content))
        hands.finish()
    assert [(hands.folder / name).read_bytes() for name in ("up.txt", "up-2.txt")] == [b"first", b"second"]


def test_a_cancelled_video_leaves_no_file_and_a_finished_one_has_every_frame(gliding, glide):
    glide("long.usd", 60.0)
    opened(gliding, "long.usd")
    before = set(os.listdir())
    gliding.do(playback_video="playback.mp4", playback_render="Render")
    (job,) = gliding.desk.jobs
    gliding.until(lambda: job.share and set(os.listdir()) != before)
    gliding.studio.act(f"job.{job.process.pid}", "Cancel")
    job.process.wait()
    assert set(os.listdir()) == before and gliding.desk.message == "Cancelled: rendering playback.mp4."
    opened(gliding, "my walk.usd")
    gliding.do(playback_render="Render")
    with av.open(gliding.finish().removeprefix("Wrote ").rstrip(".")) as video:
        assert video.streams.video[0].frames == 7


def still(name, seconds=0.4, **more):
    body, times = load_body(name), np.linspace(0, seconds, 5)
    idle = np.zeros((5, 1, len(body.muscles)))
    return Recording(body, times, np.tile(body.default_pose, (5, 1, 1)), idle, idle, np.zeros((1, 3)), **more)


def test_a_recording_shows_its_terrain_props_ink_flags_face_others_and_character(hands):
    rising = np.linspace((1.0, 0.0, 1.0), (1.0, 0.0, 1.4), 5)[:, None]
    ball = Prop(
        "ball", (Piece("sphere", (0.1, 0, 0)),), np.concatenate([rising, np.tile([0, 0, 0, 1], (5, 1, 1))], axis=2)
    )
    smile = Face(
        ("zygomaticus_major_l",), np.array([0, 1, 1, 1, 1.0])[:, None, None], np.tile([0, 0, 0, 1.0], (5, 1, 2, 1))
    )
    things = {"props": (ball,), "inks": (Ink("line", rising, np.ones((5, 1), bool), 0.01, (0, 0, 0)),), "face": smile}
    ground = {"terrain": Terrain([parse_lane("slope:8")], 0, 10.0, 10.0), "markers": np.array([[2.0, 0.0, 0.0]])}
    save_recording(still("human", others=(still("walker"),), **things, **ground), "all.usd")
    first, last = opened(hands, "all.usd"), at(hands, 0.4)
    assert {*last.models} == {"Bones", "Bones_1", "Face0", "Eyes", "Prop0", "Flags", "Terrain"} and not last.floor
    assert [each.models["Prop0"].poses[0, 0, 2] for each in (first, last)] == pytest.approx([1.0, 1.4])
    assert [len(each.tubes["Ink0"].radii) for each in (first, last)] == [1, 5]
    skins = [each.models["Face0"].shapes[0].vertices for each in (first, last)]
    assert np.abs(skins[1] - skins[0]).max() > 0.003
    save_recording(still("human"), "dressed.usd", cfg=FilmCfg(character=True))
    dressed = opened(hands, "dressed.usd")
    heights = np.concatenate([each.vertices[:, 2] for each in dressed.models["Skin"].shapes])
    assert {*dressed.models} == {"Skin", "Face0", "Eyes"} and 1.4 < np.ptp(heights) < 1.8


def test_flesh_is_shown_as_the_file_holds_it(hands):
    from pxr import Usd

    with fleshed(FleshCfg(resolution=40, device="cpu")):
        save_recording(still("human", 0.1), "flesh.usd")
    stage = Usd.Stage.Open("flesh.usd")
    stored = np.array(stage.GetAttributeAtPath("/Recording/Flesh/Skin0.points").Get(0))
    assert opened(hands, "flesh.usd").models["Skin"].shapes[0].vertices == pytest.approx(stored)


def test_a_table_of_coordinates_plays_on_its_body(hands):
    walker = still("walker")
    moved = walker.poses + np.linspace(0, 1, 5)[:, None, None] * (
        np.array([*walker.body.coordinate_index]) == "pelvis_tx"
    )
    save_recording(replace(walker, poses=moved), "table.mot")
    first = opened(hands, "table.mot")
    assert at(hands, 0.4).focus[0] - first.focus[0] == pytest.approx(1.0, abs=1e-3)
    assert "walker has no skin" in hands.desk.message and "Bones" in first.models


def test_a_face_with_its_neck_plays(hands, sinew):
    assert sinew("face", "--au", "AU26=1", "--pose", 0, 25, 0, "--neck-muscles", "-o", "face.usd").returncode == 0
    first, last = opened(hands, "face.usd"), at(hands, 1.9)
    skins = [each.models["Face0"].shapes[0] for each in (first, last)]
    shown = np.unique(skins[0].faces)
    noses = [each.vertices[shown[skins[0].vertices[shown, 0].argmax()]] for each in skins]
    assert (
        noses[0][0] > 0.02 and noses[1][1] - noses[0][1] > 0.02 and {"Bones", "Muscles"} <= {*last.models, *last.tubes}
    )


def test_sliders_add_to_a_table_and_a_take_keeps_to_the_clock_while_the_face_is_stopped(hands):
    (hands.folder / "brows.csv").write_text("time,AU04\n" + "".join(f"{frame / 30},0.8\n" for frame in range(4)))
    hands.pick("face.source", "brows.csv")
    hands.do(face_transport="Open", face_output="out.csv")
    hands.until(lambda: hands.live.look and hands.live.look.excitation.any())
    face = hands.studio.expression._remote.process
    face.send_signal(signal.SIGSTOP)
    began = os.times().elapsed
    hands.do(face_transport="Record")
    hands.until(lambda: os.times().elapsed > began + 0.5)
    hands.do(face_AU12=0.5)
    hands.until(lambda: os.times().elapsed > began + 1.0)
    hands.do(face_transport="Stop")
    seconds = os.times().elapsed - began
    face.send_signal(signal.SIGCONT)
    hands.finish()
    rows = list(csv.DictReader((hands.folder / "out.csv").read_text().splitlines()))
    assert [float(row["time"]) for row in rows] == pytest.approx(np.arange(len(rows)) / 30, abs=1e-3)
    assert len(rows) / 30 == pytest.approx(seconds, abs=0.2)
    assert [(float(row["AU04"]), float(row["AU12"])) for row in (rows[0], rows[-1])] == [(0.8, 0.0), (0.8, 0.5)]


def test_the_panels_never_load_what_takes_long():
    imports = "import sys, sinew_tasks.studio.worker, sinew_tasks.studio.browser.page"
    code = f"{imports}; sinew_tasks.studio.session.Studio().controls(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "viser" in loaded and not {"torch", "warp", "isaaclab"} & {*loaded}
