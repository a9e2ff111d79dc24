"""Sinew on Newton's MuJoCo Warp solver."""

import json

import mujoco
import numpy as np
import pytest

from sinew_tasks.newton_contact import spring_constraint


@pytest.mark.parametrize("mass", [1.0, 20.0])
def test_a_ball_in_mujoco_sinks_as_on_an_implicit_spring(mass):
    stiffness, damping, step = 19000.0, 1100.0, 0.005
    (solref,), (impedance,) = spring_constraint(*np.array([[stiffness], [damping], [1 / mass]]), step)
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><option timestep="{step}" cone="elliptic"/><worldbody><geom type="plane" size="1 1 1"/>'
        f'<body pos="0 0 0.0999"><freejoint/><geom size="0.1" mass="{mass}" priority="1" solref="{solref[0]}'
        f' {solref[1]}" solimp="{impedance} {impedance} 0.001"/></body></worldbody></mujoco>'
    )
    data, height, speed = mujoco.MjData(model), -1e-4, 0.0
    for _ in range(200):
        mujoco.mj_step(model, data)
        speed = (mass * speed - step * (mass * 9.81 + stiffness * height)) / (
            mass + step * (damping + step * stiffness)
        )
        height += step * speed
        assert data.qpos[2] - 0.1 == pytest.approx(height, abs=1e-6)
    assert height == pytest.approx(-mass * 9.81 / stiffness, rel=1e-3)


def test_the_shipped_walker_walks_on_newton_as_on_physx(sinew, tmp_path):
    def walk(physics):
        options = "--physics", physics, "--num-envs", 4, "--seconds", 6, "--device", "cpu", "--json"
        done = sinew("walk", *options, "-o", "walk.mot", cwd=tmp_path, env={"SINEW_VERBOSE": "1"})
        assert done.returncode == 0, done.stderr
        assert ("Initialize solver" in done.stderr) == (physics == "newton_mjwarp")
        return json.loads(done.stdout)

    newton, physx = walk("newton_mjwarp"), walk("physx")
    assert newton["upright_fraction"] == 1
    for figure, share in (("speed_mean", 0.04), ("cadence", 0.04), ("duty_factor", 0.05), ("peak_ground_force", 0.15)):
        assert newton[figure] == pytest.approx(physx[figure], rel=share), figure
