"""The OpenSim model that the benchmark builds is the published one."""

import numpy as np
import pytest

from sinew.anatomy.library import load_body
from sinew_tasks.benchmarks._opensim_walker import opensim_walker


def accelerations(model, names, values):
    state = model.initSystem()
    coordinates = [model.getCoordinateSet().get(name) for name in names]
    for coordinate, (value, speed) in zip(coordinates, values, strict=True):
        coordinate.setValue(state, value + (0.85 if coordinate.getName() == "pelvis_ty" else 0), False)
        coordinate.setSpeedValue(state, speed)
    for muscle in model.getMuscles():
        muscle.setActivation(state, 0.3)
    model.equilibrateMuscles(state)
    model.realizeAcceleration(state)
    return [coordinate.getAccelerationValue(state) for coordinate in coordinates]


@pytest.mark.parametrize("seed", range(3))
def test_it_accelerates_as_the_source_model_does_with_feet_on_the_ground(opensim, data, seed):
    body, rng = load_body("walker"), np.random.default_rng(seed)
    values = rng.uniform(-0.1, 0.1, (len(body.free_coordinates), 2)) * [1, 5]
    source = opensim.Model(str(data / "anatomy/gait14dof22musc.osim"))
    built = accelerations(opensim_walker(opensim, body), body.free_coordinates, values)
    assert built == pytest.approx(accelerations(source, body.free_coordinates, values), rel=1e-3, abs=1e-2)
