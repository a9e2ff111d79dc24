"""Every body walks in the studio."""

import numpy as np
import pytest

from sinew import Run, fit_body, load_body, write_layer
from sinew.graphics.figure import Figure
from sinew_tasks.locomotion.selection import choose
from sinew_tasks.studio.session import Studio


@pytest.fixture(scope="module")
def studio():
    studio = Studio("cpu")
    yield studio
    studio.close()


def spawn(studio, body):
    for key, value in {"body": body, "count": 1, "spawn": "Spawn"}.items():
        studio.act(f"scene.{key}", value)
    while studio.desk.job:
        studio.tick(0.0)
    return studio.desk.message


def track(studio, wait, seconds):
    """After ``wait`` seconds, the speed and the direction in degrees of the pelvis on show."""
    places = []
    for span in (wait, seconds):
        for _ in range(round(span / 0.025)):
            studio.act("scene.transport", "Step")
        sight = studio.desk.sight
        places.append(Figure(sight.figure.body).frames(sight.poses)[0, sight.figure.body.bone_index["pelvis"], :2, 3])
    assert studio.scene.falls == 0
    x, y = places[1] - places[0]
    return np.hypot(x, y) / seconds, np.degrees(np.arctan2(y, x))


@pytest.mark.parametrize("body", ["legs", "human", "walker"])
def test_each_body_walks_and_turns_by_the_policy_that_the_command_chooses(studio, body):
    assert spawn(studio, body).endswith(f"with {choose(Run(body=body)).policy.path.stem}.")
    studio.act("cpg.speed", 1.1)
    studio.act("cpg.heading", 30)
    speed, direction = track(studio, 3.5, 1.0)
    assert speed == pytest.approx(1.1, abs=0.15) and direction == pytest.approx(30, abs=10)


def test_the_walker_runs_and_a_body_that_cannot_says_so(studio):
    studio.act("cpg.heading", 0)
    spawn(studio, "walker")
    studio.act("cpg.speed", 3.0)
    assert track(studio, 3.5, 1.0)[0] == pytest.approx(3.0, abs=0.2)
    assert spawn(studio, "walker_planar").endswith("It cannot go at 3 m/s, so the speed is 1.3.")
    studio.act("cpg.speed", 3.0)
    assert studio.desk.message.startswith("Error: Speed 3: must be from") and studio.scene.tuning.speed == 1.3


def test_a_recording_replaces_no_file_of_the_body(studio, tmp_path):
    first, second = tmp_path / "first.usda", tmp_path / "second.usda"
    write_layer("walker", fit_body(load_body("walker"), strength=1.1), first)
    write_layer(first, fit_body(load_body(first), strength=1.1), second)
    assert spawn(studio, str(second)).startswith("Spawned")
    studio.act("scene.output", str(first))
    studio.act("scene.record", "Record")
    assert "this is an input" in studio.desk.message
