import mujoco
import numpy as np
import pytest
import warp as wp

from sinew.compute import start_warp
from sinew.muscle.wrap.mujoco import wrap_mujoco

RADIUS = 0.03
SCENE = """
<mujoco>
  <worldbody>
    <geom name="surface" type="{shape}" size="0.03 0.1"/>
    <body mocap="true"><site name="a"/></body>
    <body mocap="true"><site name="b"/></body>
    <body mocap="true"><site name="side"/></body>
  </worldbody>
  <tendon><spatial><site site="a"/><geom geom="surface" {side}/><site site="b"/></spatial></tendon>
</mujoco>
"""


@wp.kernel(enable_backward=False)
def measure(
    points: wp.array2d[wp.vec3], cylinder: bool, sided: bool, lengths: wp.array[float], pulls: wp.array[wp.vec3]
):
    case = wp.tid()
    a, b = points[case, 0], points[case, 1]
    touch_a, touch_b, arc = wrap_mujoco(a, b, RADIUS, cylinder, points[case, 2], sided)
    lengths[case] = wp.where(arc < 0.0, wp.length(b - a), wp.length(touch_a - a) + arc + wp.length(b - touch_b))
    pulls[case] = wp.normalize(wp.where(arc < 0.0, b, touch_a) - a)


@pytest.mark.parametrize("side_distance", [None, 0.01, 0.05])
@pytest.mark.parametrize("shape", ["sphere", "cylinder"])
def test_length_and_line_of_pull_match_mujoco(shape, side_distance):
    start_warp()
    sided = side_distance is not None
    points = np.random.default_rng(0).normal(0, 0.05, (3000, 3, 3)).astype(np.float32)
    points[:, 2] *= (side_distance or 1) / np.linalg.norm(points[:, 2], axis=1, keepdims=True)
    model = mujoco.MjModel.from_xml_string(SCENE.format(shape=shape, side='sidesite="side"' * sided))
    data = mujoco.MjData(model)
    expected, towards = [], []
    for case in points:
        data.mocap_pos[:] = case
        mujoco.mj_forward(model, data)
        expected.append(data.ten_length[0])
        towards.append(data.wrap_xpos.reshape(-1, 3)[1] - case[0])

    lengths, pulls = wp.zeros(len(points), dtype=float, device="cpu"), wp.zeros(len(points), wp.vec3, device="cpu")
    inputs = [wp.array(points, dtype=wp.vec3, device="cpu"), shape == "cylinder", sided, lengths, pulls]
    wp.launch(measure, len(points), inputs, device="cpu")

    assert np.mean(expected - np.linalg.norm(points[:, 0] - points[:, 1], axis=1) > 1e-4) > 0.1
    # MuJoCo's search through a ring gives up on a few paths in a thousand, and settles for a longer one.
    excess = lengths.numpy() - expected
    assert excess.max() < 1e-6
    same = excess > -1e-7
    assert same.mean() > (0.995 if side_distance == 0.01 else 0.999)
    directions = towards / np.linalg.norm(towards, axis=1, keepdims=True)
    assert np.abs(pulls.numpy() - directions)[same].max() < 5e-3
