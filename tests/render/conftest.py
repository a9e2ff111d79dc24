import numpy as np
import pytest

from sinew.anatomy.library import load_body
from sinew.motion.recording import Recording


@pytest.fixture(scope="session")
def walker():
    return load_body("walker")


@pytest.fixture(scope="session")
def stroll(walker):
    """Makes a recording of walkers that swing their legs and advance at 1.3 m/s, each in its own phase."""

    def make(count=1, seconds=1.0, body=walker, rate=50):
        random, index = np.random.default_rng(0), body.coordinate_index
        times = 2.0 + np.arange(round(seconds * rate) + 1) / rate
        phase = 2 * np.pi * (times[:, None] + random.random(count))
        poses = np.tile(body.default_pose, (len(times), count, 1))
        poses[..., index["pelvis_tx"]], poses[..., index["pelvis_ty"]] = 1.3 * times[:, None], 0.94
        for side, lag in (("r", 0), ("l", np.pi)):
            poses[..., index[f"hip_flexion_{side}"]] = 0.1 + 0.4 * np.sin(phase + lag)
            poses[..., index[f"knee_angle_{side}"]] = -0.5 - 0.45 * np.cos(phase + lag)
        levels = random.random((len(times), count, len(body.muscles)))
        rows, columns = np.divmod(np.arange(count), int(np.ceil(count**0.5)))
        origins = 2.5 * np.stack([-rows, columns, 0 * rows], axis=-1)
        return Recording(body, times, *(each.astype(np.float32) for each in (poses, levels, 900 * levels)), origins)

    return make
