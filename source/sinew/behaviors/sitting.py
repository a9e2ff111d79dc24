"""Sitting down on the front of a seat, and rising from it without the hands' help."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch

from sinew.anatomy.kinematics import Array, transform
from sinew.behaviors.bones import THIGHS
from sinew.behaviors.rising import OVERDUE, Stage, stage_at
from sinew.behaviors.standing import CENTER, HANDS, LEAST, PELVIS, Standing
from sinew.control.motor.mechanics import Site
from sinew.control.state import BodyState
from sinew.errors import SinewError

SEAT = slice(HANDS.stop, HANDS.stop + 2)
"""The sites under the thighs, where they cross the seat's edge."""
PERCH = 0.07
"""How far down the thighs from the hips those are, in metres."""
LOW_AND_HIGH = (0.4, 0.55)
"""The heights in metres of the two seats for which the next two pairs are given."""
ANKLES = (0.495, 0.4)
"""The angle in radians to which the feet are drawn back."""
BOWS = (0.27, 0.16)
"""How far the spine curls, in radians. A high seat needs less lean, and so less of the back."""
SLOUCH = 0.03
"""How far the spine is flexed while seated, in radians."""
PRESS = 0.03
"""The knees are aimed this far past their seated angle on the way down, so as to be sure of the seat, in radians."""
ARMS = {
    "elv_angle": (1.1, 1.3),
    "shoulder_elv": (0.2, 0.6),
    "shoulder_rot": (0.4, 0.2),
    "elbow_flexion": (0.85, 1.05),
    "pro_sup": (1.0, 0.6),
}
"""Each coordinate's angle with the hands over the lap, and swung forward, in radians."""
SEAT_LOAD = 0.8
"""Of each thigh, against 0.5 of each foot: the seat takes what it can."""
FIRM = 2e3
"""The weight of keeping to the knees' and ankles' angles. With the centre of mass, they decide the hips'."""


class Sitting(Standing):
    """Call :meth:`sit` each step, with how far each instance is from seated to standing.

    Attributes:
        seat_height: In metres, (N,).
        seated_pose: That on the seat, (N, D), and how far its centre of mass is ahead of the soles, ``seated_center``.
        standing_pose: That at the other end of the rise, (N, D).
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        self._knees, self._ankles, self._hips = map(self.both, ("knee_angle", "ankle_angle", "hip_flexion"))
        self._spine, self._on_lap = self.both("flex_extension"), [each for name in ARMS for each in self.both(name)]
        postures = self.easy["posture"].repeat(2, 1)
        postures[:, self._on_lap] = self.tensor(list(ARMS.values())).repeat_interleave(2, dim=0).T
        self.own_shoulders(postures)
        self._lap, self._swung = postures[:, self._on_lap]
        self.goals.posture[:, self._knees] = LEAST["knee_angle"]
        self.standing_pose = self.controller.ik.solve()[0]
        self.easy["stiffness"][SEAT], self.easy["damping"][SEAT] = 0.0, 15.0
        self.seated_pose, self.seated_center = torch.zeros_like(self.standing_pose), self.zeros()
        self.seat_height = self.zeros()

    def sites(self) -> Sequence[Site]:
        return [*super().sites(), *map(self._underside, THIGHS)]

    def _underside(self, thigh: str) -> Site:
        shapes, place = self.body.bones[self.body.bone_index[thigh]].contacts, self.placement(thigh)
        if not shapes:
            raise SinewError(f"{self.body.name}: it needs a contact shape on {thigh} to sit on.")
        x, y, _ = transform(place, shapes[0].position)
        return self.site_at(thigh, (x - shapes[0].size[0], y, place[2, 3] - PERCH))

    def supports(self) -> Mapping[int, Array]:
        patch = np.array([(0.0, 0.0, -0.005), (0.0, 0.0, 0.005)])
        return {**super().supports(), SEAT.start: patch, SEAT.start + 1: patch}

    def guess_seated(self, instances: torch.Tensor) -> None:
        """Guess at K instances' poses on their seats, for inverse kinematics to start from."""
        rows = instances[:, None]
        self.seated_pose[rows, self._ankles] = self._for_seat(ANKLES)[instances]
        self.seated_pose[rows, self._knees], self.goals.posture[rows, self._hips] = 1.7, 1.3
        self.goals.posture[instances, :3] = self.tensor((-0.25, 0.0, 0.65))

    def seek_seat(self, seeking: torch.Tensor) -> None:
        """After :meth:`sit`, let the seat's height and an upright pelvis set the pose where ``seeking`` (N, 1) is 1."""
        goals = self.goals
        goals.position[:, SEAT, 2], goals.weight[:, SEAT, 2] = self.seat_height[:, None], 5e4 * seeking
        goals.weight[:, PELVIS, 4], goals.weight[:, CENTER, 0] = 400.0 * seeking[:, 0], 2e4 * (1 - seeking[:, 0])
        goals.posture_weight[:, self._knees] = FIRM * (1 - seeking)

    def sit(self, progress: torch.Tensor, sinking: torch.Tensor, landed: torch.Tensor) -> Stage:
        """Write the goals for a ``progress`` from 0, seated, to 1. Each argument is (N,).

        Args:
            sinking: Whether the body is on its way down, or has come down.
            landed: Whether it has then felt the seat.
        """
        goals, easy, stage = self.goals, self.easy["posture"], stage_at(progress, self.seated_center)
        bow, weights = stage.bow[:, None], goals.posture_weight
        weights[:, self._knees + self._ankles], weights[:, self._spine], weights[:, self._on_lap] = FIRM, 300.0, 100.0
        goals.weight[:, PELVIS, 4] = 0.0
        goals.position[:, CENTER, 0] += stage.center
        for joints, share in ((self._knees, stage.knees), (self._ankles, stage.ankles)):
            goals.posture[:, joints] = self.seated_pose[:, joints].lerp(self.standing_pose[:, joints], share[:, None])
        goals.posture[:, self._knees] += PRESS * (stage.bow * sinking * (1 - stage.knees))[:, None]
        curl = SLOUCH * (1 - stage.knees[:, None]) + self._for_seat(BOWS) * bow
        goals.posture[:, self._spine] = easy[self._spine] - curl
        arms = self._lap.lerp(easy[self._on_lap], stage.arms[:, None])
        goals.posture[:, self._on_lap] = arms.lerp(self._swung, bow)
        self.look_at(self.tensor((3.0, 0.0, 1.3)).lerp(self.tensor((3.0, 0.0, 0.0)), bow))
        # On the way down the seat is not counted on until it is felt, or overdue: the body would drop onto it.
        seated = torch.where(sinking, (landed | (progress < OVERDUE)).float(), stage.seated)[:, None]
        goals.load[:, SEAT], goals.task_weight[:, SEAT, :3] = SEAT_LOAD * seated, 500.0 * seated[..., None]
        return stage

    def _for_seat(self, pair: tuple[float, float]) -> torch.Tensor:
        """The value (N, 1) for each seat's height, of what is given for ``LOW_AND_HIGH``."""
        low, high = LOW_AND_HIGH
        return pair[0] + (pair[1] - pair[0]) * ((self.seat_height[:, None] - low) / (high - low)).clamp(0.0, 1.0)
