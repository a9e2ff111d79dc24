"""What animators take away, judged by Blender and by Khronos's validator against the simulation's own joints."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pxr import Usd, UsdValidation

from sinew import HumanCfg, SinewError, load_recording, open_world
from sinew.files import ASSETS

BLENDER = Path(sys.prefix) / "blender" / "bin" / "python"
VALIDATOR = Path(sys.prefix) / "gltf" / "node_modules" / "gltf-validator"
JOINTS = {"Hips": "pelvis", "Head": "skull"} | {
    f"{word}{joint}": f"{bone}_{side}"
    for word, side in (("Left", "l"), ("Right", "r"))
    for joint, bone in {"UpLeg": "femur", "Leg": "tibia", "Foot": "talus", "Arm": "humerus", "ForeArm": "ulna"}.items()
}
SECONDS = 10


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    """The folder with the files of a smiling human's walk round a bend, and where its joints were at each second."""
    folder, places = tmp_path_factory.mktemp("character"), []
    with open_world(humans={"ann": HumanCfg("human", (1.0, 2.0, 0.0), 0.4)}, record=True, device="cpu") as world:
        ann = world.humans["ann"]
        ann.walk(1.2, turn=0.2)
        for second in range(SECONDS):
            ann.express({"joy": 0.9} if second > 5 else {"surprise": 0.7})
            world.step(1.0)
            places.append([ann.position(bone)[0].tolist() for bone in JOINTS.values()])
        for name in ("ann.glb", "ann.usd", "ann.bvh"):
            ann.save(folder / name, character=name == "ann.usd")
    return folder, np.array(places)


def validated(file):
    if not (VALIDATOR.is_dir() and shutil.which("node")):
        pytest.skip("Khronos's validator is absent; .ci/run installs it")
    code = """const [validator, file] = process.argv.slice(1), bytes = new Uint8Array(require("fs").readFileSync(file));
        require(validator).validateBytes(bytes).then(report => console.log(JSON.stringify(report)))"""
    return json.loads(subprocess.run(["node", "-e", code, VALIDATOR, file], capture_output=True, check=True).stdout)


def test_ten_seconds_are_valid_and_under_twenty_megabytes(walked):
    assert all((walked[0] / name).stat().st_size < 20e6 for name in ("ann.glb", "ann.usd"))
    checks = UsdValidation.ValidationContext(UsdValidation.ValidationRegistry().GetOrLoadAllValidators())
    assert not [each.GetMessage() for each in checks.Validate(Usd.Stage.Open(str(walked[0] / "ann.usd")))]
    report = validated(walked[0] / "ann.glb")
    assert (report["issues"]["numErrors"], report["issues"]["numWarnings"]) == (0, 0), report["issues"]["messages"][:5]
    assert report["info"]["hasSkins"] and report["info"]["hasMorphTargets"]


@pytest.mark.parametrize(("name", "within"), [("ann.glb", 0.001), ("ann.usd", 0.001), ("ann.bvh", 0.025)])
def test_blender_puts_the_joints_where_the_simulation_had_them(walked, name, within, tmp_path):
    if not BLENDER.exists():
        pytest.skip("Blender's Python module is absent; .ci/run installs it")
    (result := tmp_path / "joints.json").write_text(json.dumps(list(range(1, SECONDS))))
    subprocess.run([BLENDER, Path(__file__).with_name("in_blender.py"), walked[0] / name, result], check=True)
    found = json.loads(result.read_text())
    places = np.array([[each[joint] for joint in JOINTS] for each in found["joints"]])
    misses = np.linalg.norm(places - walked[1][:-1], axis=2)
    assert misses.max() < within, dict(zip(JOINTS, misses.max(axis=0).round(4).tolist(), strict=True))
    if name != "ann.bvh":
        assert {"Face", "Shirt", "Trousers"} <= {name.split(".")[0] for name in found["meshes"]}
        assert all(uvs and materials for uvs, materials in found["meshes"].values())
        assert max(found["shapes"].values()) > 0.3


def test_a_recording_becomes_a_character_from_the_command_line(walked, sinew, tmp_path):
    done = sinew("render", walked[0] / "ann.usd", "--end", 1, "-o", tmp_path / "a.glb", "-o", tmp_path / "a.bvh")
    assert done.returncode == 0, done.stderr
    assert "Frames: 41\n" in (tmp_path / "a.bvh").read_text()
    assert validated(tmp_path / "a.glb")["issues"]["numErrors"] == 0


def test_a_scene_keeps_every_human_prop_and_robot_and_the_stage(tmp_path):
    humans = {"ann": HumanCfg("walker"), "bob <b>": HumanCfg("legs", (0.0, 1.5, 0.0))}
    with open_world(ASSETS / "scenes" / "kitchen.usda", humans, copies=2, record=True, device="cpu") as world:
        arm = world.robots["arm"]
        joint = arm.joint_names.index("lift")
        targets = arm.data.joint_pos.torch[:, [joint]] + arm.data.joint_pos.torch.new_tensor([[0.0], [0.2]])
        arm.actuators.target_command.set_position_index(value=targets, joint_ids=[joint])
        world.humans["ann"].walk(1.0)
        world.step(1.0)
        assert arm.data.joint_pos.torch[:, joint].tolist() == pytest.approx(targets[:, 0].tolist(), abs=0.02)
        world.save(tmp_path / "all.usd")
        world.save(tmp_path / "one.glb", copy=1)
        with pytest.raises(SinewError, match="holds one human"):
            world.save(tmp_path / "all.bvh")
        with pytest.raises(SinewError, match="no copy 2"):
            world.save(tmp_path / "all.png", copy=2)
        box, origins = world.props["box"].position().numpy(), world._rollout.scene.env_origins.numpy()
        world.reset()
        assert arm.data.joint_pos.torch[:, joint].diff().abs() < 1e-4
    scene = load_recording(tmp_path / "all.usd")
    assert [(each.name, len(each.body.muscles)) for each in (scene, *scene.others)] == [("ann", 22), ("bob <b>", 80)]
    props = {each.name: each.poses for each in scene.props}
    assert props["box"][-1, :, :3] - origins == pytest.approx(box, abs=1e-3)
    rises = [poses[-1, :, 2] - poses[0, :, 2] for poses in props.values()]
    assert max(each[1] - each[0] for each in rises) == pytest.approx(0.2, abs=0.02)
    assert any(len(poses) == 1 for poses in props.values())
    assert validated(tmp_path / "one.glb")["issues"]["numErrors"] == 0
