"""The Scene and CPG panels, over a simulation in its own process."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sinew import Run, load_recording
from sinew_tasks.locomotion.selection import choose


def track(hands, wait, seconds):
    """After ``wait`` seconds, the speed and the direction in degrees of the body on show."""
    first, last = hands.simulate(wait), hands.simulate(seconds)
    assert hands.live.status.falls == 0
    x, y, _ = (last.focus - first.focus) / (last.time - first.time)
    return np.hypot(x, y), np.degrees(np.arctan2(y, x))


def lines(hands, key, title):
    return next(plot.lines for plot in hands[key].plots if plot.title == title)


@pytest.mark.parametrize("body", ["legs", "walker"])
def test_each_body_walks_turns_stands_and_runs_by_the_policy_that_the_command_chooses(hands, body):
    hands.do(cpg_built_in="normal")
    assert hands.spawn(body).endswith(f"with {choose(Run(body=body)).policy.path.stem}.")
    hands.do(cpg_speed=1.1, cpg_heading=30)
    speed, direction = track(hands, 3.5, 1.1)
    assert speed == pytest.approx(1.1, abs=0.15) and direction == pytest.approx(30, abs=10)
    knee = lines(hands, "cpg.cycle", "Knee flexion")
    assert hands["cpg.gait"].startswith("Walking")
    assert min(np.corrcoef(knee["recorded people"], knee[side])[0, 1] for side in ("left", "right")) > 0.8
    hands.do(cpg_speed=2.6)
    assert track(hands, 4.0, 0.7)[0] == pytest.approx(2.6, abs=0.3) and hands["cpg.gait"].startswith("Running")
    assert lines(hands, "cpg.cycle", "Knee flexion")["recorded people"].max() > knee["recorded people"].max() + 10
    hands.do(cpg_speed=0, scene_transport="Reset")
    hands.until(lambda: hands["cpg.gait"].startswith("Standing"))


def test_a_click_selects_a_muscle_and_weakening_it_scales_its_force(hands):
    hands.do(cpg_built_in="normal", scene_transport="Reset")
    hands.simulate(0.5)
    hands.do(scene_transport="Pause")
    hands.until(lambda: hands.drawing.time == hands.live.status.time)
    names = hands.live.facts.body.muscle_names
    hands.do(scene_transport="Step")
    shin = hands.redrawn().tubes["Muscles"].centers[names.index("tib_ant_r")]
    belly = shin[len(shin) // 3]
    hands.studio.act("click", [np.add(belly, (0.0, -3.0, 0.0)), (0.0, 1.0, 0.0)])
    hands.until(lambda: hands["cpg.muscle"] == "tib_ant_r")
    hands.do(scene_transport="Play")
    hands.simulate(1.5)
    assert lines(hands, "cpg.drive", "Its force")["force"].max() > 100
    hands.do(cpg_strength=0)
    hands.simulate(0.2)
    assert lines(hands, "cpg.drive", "Its force")["force"][-1] == 0 and "--weaken tib_ant_r=0" in hands["cpg.weakened"]
    hands.do(cpg_strength=1)


def test_the_sides_are_tuned_apart(hands):
    hands.do(cpg_left=0.5, cpg_muscle="soleus_l", scene_transport="Reset")
    hands.until(lambda: hands.live.status.time > 1.5 and hands["cpg.drive"].plots[0].title == "soleus_l")
    left = lines(hands, "cpg.drive", "soleus_l")["CPG output"].max()
    hands.do(cpg_muscle="soleus_r")
    hands.until(lambda: hands["cpg.drive"].plots[0].title == "soleus_r")
    assert left / lines(hands, "cpg.drive", "soleus_r")["CPG output"].max() == pytest.approx(0.5, abs=0.15)


def test_the_python_on_show_walks_the_same(hands):
    hands.do(cpg_built_in="normal", cpg_speed=0.9, scene_save="Save")
    done = subprocess.run([sys.executable, "scene.py"], capture_output=True, text=True, check=True)
    assert float(done.stdout.partition("'speed_mean': ")[2].strip("np.float64(")[:4]) == pytest.approx(0.9, abs=0.1)


def test_a_simulator_that_dies_is_reported(hands):
    os.kill(hands.live.screen.remote.process.pid, signal.SIGKILL)
    hands.until(lambda: "was killed" in hands.desk.message)
    assert hands["scene.status"] == "Nothing is spawned."


def test_a_body_that_cannot_run_says_so(hands):
    hands.do(cpg_speed=3.0)
    assert hands.spawn("walker_planar").endswith("It cannot go at 3 m/s, so the speed is 1.3.")
    hands.do(cpg_speed=3.0)
    assert hands.desk.message.startswith("Error: Speed (m/s) 3.0: must be") and hands.live.tuning.speed == 1.3
    hands.do(cpg_frequency=1.0)
    assert "Closest: walker" in hands.spawn("wlaker")
    assert hands.simulate(0.2) and hands["scene.status"].startswith("1 x walker_planar")


def test_a_task_takes_its_settings_and_each_episode_is_judged(hands):
    hands.do(scene_task="Sinew-Muscle-Reach-v0")
    hands.finish()
    hands.studio.act("scene.set.tolerance", "wide")
    hands.do(scene_spawn="Spawn")
    assert "tolerance must be a number" in hands.finish()
    hands.studio.act("scene.set.tolerance", "0.45")
    hands.do(scene_spawn="Spawn")
    assert hands.finish().startswith("Spawned 1 x arm") and "settings=('tolerance=0.45',)" in hands["scene.script"]
    hands.until(lambda: "of 1 succeeded" in hands["scene.status"])
    assert hands["cpg.gait"] == "No CPG drives this scene."
    hands.do(scene_task="Walk or run")


def head_yaw(drawing, instance):
    """In degrees. The head's frame looks along z."""
    x, y, _ = Rotation.from_quat(drawing.models["Face0"].poses[instance, 0, 3:]).apply((0, 0, 1))
    return np.degrees(np.arctan2(y, x))


def test_the_face_plays_on_walking_humans_whose_necks_turn_it_and_is_recorded(hands):
    assert hands.spawn("human", 2).startswith("Spawned 2 x human")
    before = hands.simulate(0.5)
    hands.do(face_joy=1.0, face_yaw=35.0, scene_record="Record")
    hands.until(lambda: hands.live.look and hands.live.look.pose[1] == 35)
    yaws = [[head_yaw(hands.simulate(0.3), each) for each in (0, 1)] for _ in range(10)]
    assert np.mean(yaws[-4:], axis=0) == pytest.approx([35, 35], abs=10) and abs(head_yaw(before, 0)) < 12
    skins = [each.models["Face0"].shapes[0].vertices for each in (before, hands.drawing)]
    assert np.abs(skins[1] - skins[0]).max() > 0.005 and track(hands, 0.0, 1.0)[0] > 1.0
    hands.do(face_everyone=False, view_instance=1)
    hands.until(lambda: "Face1" in hands.drawing.models)
    assert [len(hands.drawing.models[name].poses) for name in ("Face0", "Face1")] == [1, 1]
    hands.simulate(0.2)
    hands.do(scene_record="Stop", scene_transport="Pause")
    assert hands.finish().startswith("Wrote walk.usd")
    face = load_recording("walk.usd").face
    smile = face.excitations[..., face.muscles.index("zygomaticus_major_l")]
    assert smile[0].max() == 0 and smile[len(smile) // 2].min() > 0.5 and smile[-1, 0] == 0 < smile[-1, 1]
