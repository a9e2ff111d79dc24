import csv

import av
import numpy as np
import pytest

from sinew.anatomy.library import load_body
from sinew.motion.recording import Recording
from sinew.render.usd.recording import write_recording
from sinew_tasks.studio.session import Studio


@pytest.fixture
def studio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    studio = Studio("cpu")
    yield studio
    studio.close()


@pytest.fixture
def opened(studio):
    """With a recording open in which two walkers glide forwards at 1 m/s, from 5 to 5.2 s."""
    body, times = load_body("walker"), np.linspace(5, 5.2, 11)
    poses, levels = np.tile(body.default_pose, (11, 2, 1)), np.zeros((11, 2, 22))
    poses[..., body.coordinate_index["pelvis_tx"]] = times[:, None]
    write_recording(Recording(body, times, poses, levels, levels, np.eye(2, 3)), "my walk.usd")
    studio.act("playback.path", ' "my walk.usd" ')
    studio.act("playback.transport", "Open")
    return studio


def place(studio):
    sight = studio.desk.sight
    return sight.poses[0, sight.figure.body.coordinate_index["pelvis_tx"]]


def finish(studio):
    while studio.tick(0.0):
        pass
    return studio.desk.message


def test_playback_loops_or_stops_at_the_end(opened):
    opened.act("playback.transport", "Play")
    opened.tick(0.25)
    assert place(opened) == pytest.approx(5.05)
    opened.act("playback.loop", False)
    opened.tick(0.25)
    assert place(opened) == pytest.approx(5.2) and not opened.playback.playing
    opened.act("playback.time", -1e9)
    assert place(opened) == pytest.approx(5.0)


def test_rendering_runs_in_steps_and_cancelling_leaves_no_file(opened, tmp_path):
    opened.act("playback.render", "Render")
    opened.tick(0.0)
    assert opened.desk.message == "Rendering frame 1 of 6."
    opened.act("playback.render", "Cancel")
    assert [path.name for path in tmp_path.iterdir()] == ["my walk.usd"]
    opened.act("playback.render", "Render")
    assert finish(opened).startswith("Wrote")
    with av.open("playback.mp4") as video:
        assert video.streams.video[0].frames == 6


def test_sliders_add_to_a_table_and_the_face_is_recorded(studio, tmp_path):
    (tmp_path / "brows.csv").write_text("time,AU04\n" + "".join(f"{frame / 30},0.8\n" for frame in range(4)))
    for key, value in [
        ("source", "brows.csv"),
        ("transport", "Open"),
        ("AU12", 0.5),
        ("output", "out.csv"),
        ("transport", "Record"),
    ]:
        studio.act(f"face.{key}", value)
    for _ in range(5):
        studio.tick(0.04)
    studio.act("face.transport", "Stop")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["time"]) for row in rows] == pytest.approx(np.arange(6) / 30, abs=1e-3)
    assert (float(rows[-1]["AU04"]), float(rows[-1]["AU12"])) == pytest.approx((0.8, 0.5))


def test_a_photo_is_shown_beside_the_face(studio, data, monkeypatch):
    monkeypatch.setenv("SINEW_MODELS", str(data / "face" / "models"))
    studio.act("face.source", str(data / "face" / "media" / "single_face.jpg"))
    studio.act("face.transport", "Open")
    studio.tick(0.1)
    height, width, _ = studio.values()["face.picture"].shape
    assert width == 2 * height and studio.desk.message == ""


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"playback.path": "nothing.usd", "playback.transport": "Open"}, "no such file"),
        ({"playback.video": "a.avi", "playback.render": "Render"}, "Use .mp4"),
        ({"cpg.preset": "brsik", "cpg.file": "Load"}, "Closest: brisk"),
        ({"cpg.preset": "", "cpg.file": "Save"}, "Type the name"),
        ({"cpg.frequency": float("nan")}, "must be a number"),
        ({"cpg.phase_mode": "steps"}, "Closest: footsteps"),
        ({"face.source": "my walk.usd", "face.transport": "Open"}, "my walk.usd"),
        ({"scene.body": "wlaker", "scene.spawn": "Spawn"}, "Closest: walker"),
        ({"scene.push": "Push"}, "Spawn a scene first"),
    ],
)
def test_bad_input_gets_a_message_and_playback_goes_on(opened, actions, message):
    opened.act("playback.transport", "Play")
    for key, value in actions.items():
        opened.act(key, value)
    assert finish(opened).startswith("Error") and message in opened.desk.message
    opened.tick(0.1)
    assert place(opened) == pytest.approx(5.1)


@pytest.mark.parametrize(
    "name", ["../out/a", "{out}/a", "~/a", "door/a", "link", "new/../../out/a", "loop/../door/a", "../work2/a"]
)
def test_nothing_is_written_outside_the_folder(opened, tmp_path, monkeypatch, name):
    (work := tmp_path / "work").mkdir()
    (out := tmp_path / "out").mkdir()
    monkeypatch.setenv("HOME", str(out))
    (work / "door").symlink_to(out)
    (work / "loop").symlink_to("loop")
    opened.desk.folder = work
    for field, suffix, row, button in [
        ("cpg.preset", ".yaml", "cpg.file", "Save"),
        ("face.output", ".csv", "face.transport", "Record"),
        ("playback.video", ".mp4", "playback.render", "Render"),
        ("scene.output", ".usd", "scene.record", "Record"),
    ]:
        (work / f"link{suffix}").symlink_to(out / f"a{suffix}")
        opened.act(field, name.format(out=out) + suffix)
        opened.act(row, button)
        assert f"the studio writes only within {work}" in finish(opened)
    for inside in ("sub/../a.yaml", str(work / "sub" / "b.yaml")):
        opened.act("cpg.preset", inside)
        opened.act("cpg.file", "Save")
    assert (work / "a.yaml").is_file() and (work / "sub" / "b.yaml").is_file()
    assert not any(out.iterdir()) and not (tmp_path / "work2").exists()
