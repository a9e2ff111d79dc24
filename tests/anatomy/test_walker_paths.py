import numpy as np

from sinew.anatomy.library import load_body
from sinew.muscle.paths import path_geometry


def test_the_shipped_walker_has_opensims_lengths_and_moment_arms_over_the_joint_ranges(opensim, data):
    body, model = load_body("walker"), opensim.Model(str(data / "anatomy/gait14dof22musc.osim"))
    state, names = model.initSystem(), body.free_coordinates[6:]
    columns = [body.coordinate_index[name] for name in names]
    poses = np.tile(body.default_pose, (60, 1))
    low, high = np.array([body.coordinates[column].range for column in columns]).T
    poses[:, columns] = [low, high, *np.random.default_rng(0).uniform(low, high, (58, len(names)))]
    coordinates = [model.getCoordinateSet().get(name) for name in names]
    muscles = [model.getMuscles().get(name) for name in body.muscle_names]
    for pose, lengths, arms in zip(poses, *path_geometry(body, poses), strict=True):
        for coordinate, column in zip(coordinates, columns, strict=True):
            coordinate.setValue(state, pose[column], False)
        model.realizePosition(state)
        expected = [[muscle.computeMomentArm(state, coordinate) for coordinate in coordinates] for muscle in muscles]
        assert np.abs(lengths - [muscle.getLength(state) for muscle in muscles]).max() < 1e-3
        assert np.abs(arms[:, columns] - expected).max() < 2e-3
