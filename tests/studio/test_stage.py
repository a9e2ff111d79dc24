"""A stage in which humans are placed and directed by clicks."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sinew import load_recording

BOX, CHAIR = (4.03, -1.1, 0.91), (1.2, 1.9, 0.45)


def click(hands, point, way=(0.0, 0.0, -1.0)):
    hands.studio.act("click", [np.subtract(point, np.multiply(way, 1.0)), way])


def ordered(hands, verb):
    hands.until(lambda: verb in hands["scene.status"] and "under way" not in hands["scene.status"])
    return hands["scene.status"].rpartition(": ")[2]


def test_a_human_is_placed_and_sent_to_a_point_and_the_script_does_the_same(hands):
    hands.do(scene_kind="A stage", stage_file="The kitchen", stage_open="Open")
    assert "Click on the ground" in hands.finish()
    hands.do(stage_body="legs")
    assert len(hands.until(lambda: hands.drawing).models) > 2
    click(hands, (0.0, -0.5, 0.0))
    hands.until(lambda: hands.desk.jobs)
    assert hands.finish().startswith("The stage has human1.")
    assert hands.simulate(0.3).focus[:2] == pytest.approx((0.0, -0.5), abs=0.15)
    click(hands, (1.0, -1.2, 0.0))
    assert ordered(hands, "go_to") == "done."
    assert hands.simulate(0.1).focus[:2] == pytest.approx((1.0, -1.2), abs=0.2)
    hands.do(stage_purpose="sit")
    click(hands, (0.0, -1.0, 0.0))
    hands.until(lambda: "click on a thing" in hands.desk.message)
    hands.do(scene_transport="Pause")
    script = hands["scene.script"] + "    print(*human.position('pelvis')[0, :2].tolist())\n"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    *_, action, place = done.stdout.splitlines()
    assert action == "<go_to: succeeded>" and np.array(place.split(), float) == pytest.approx((1.0, -1.2), abs=0.2)


def test_a_second_human_takes_its_own_orders_at_a_prop_and_at_furniture(hands):
    hands.do(stage_purpose="places a human", stage_body="human")
    click(hands, (0.5, 0.8, 0.0))
    hands.until(lambda: hands.desk.jobs)
    assert hands.finish().startswith("The stage has human1, human2.") and hands["stage.human"] == "human2"
    hands.do(face_yaw=-30.0)
    hands.until(lambda: hands.live.look)
    x, y, _ = Rotation.from_quat(hands.simulate(2.0).models["Face0_1"].poses[0, 0, 3:]).apply((0, 0, 1))
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(-30, abs=5)
    hands.do(stage_purpose="look_at")
    click(hands, BOX)
    assert ordered(hands, "look_at") == "done."
    hands.do(stage_purpose="sit")
    click(hands, CHAIR)
    hands.until(lambda: "sit" in hands["scene.status"])
    assert "['human2']\n" in hands["scene.script"]
    assert "look_at('/box')" in hands["scene.script"] and "sit('/chair')" in hands["scene.script"]
    hands.do(scene_record="Record")
    hands.simulate(0.2)
    hands.do(scene_record="Stop", scene_transport="Reset")
    hands.finish()
    recording = load_recording("walk.usd")
    assert [each.name for each in (recording, *recording.others)] == ["human1", "human2"]
    assert "box" in [each.name for each in recording.props] and "sit" not in hands["scene.script"]
