"""An unknown name is refused with the closest one, and never taken for nothing."""

import numpy as np
import pytest

from sinew import SinewError, analyze, load_body
from sinew.motion.trial import Trial
from sinew.muscle.paths import MusclePaths
from sinew.muscle.scaling import scale_body


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda body: body.bone_index["femer_r"], "walker has no bone femer_r. Closest: femur_r"),
        (lambda body: scale_body(body, {"femer_r": 1.1}), "Closest: femur_r"),
        (lambda body: MusclePaths(body, 1, "cpu", ["knee_r"]), "no coordinate knee_r. Closest: knee_angle_r"),
        (
            lambda body: analyze(body, Trial(np.zeros(1), body.default_pose[None])).moment_arms("knee_r"),
            "no coordinate knee_r. Closest: knee_angle_r",
        ),
    ],
)
def test_an_unknown_name_is_refused(call, message):
    with pytest.raises(SinewError, match=message):
        call(load_body("walker"))
