"""A clip to follow."""

from typing import NamedTuple

import numpy as np
import torch
from isaaclab.envs import ManagerBasedRLEnv
from isaaclab.utils import index_fill_
from torch import Tensor

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array, transform
from sinew.control.state import InitialState
from sinew.motion.landmarks import body_landmarks, joint_center
from sinew.motion.reference import MAX_JOINT_ERROR, MAX_PELVIS_ERROR
from sinew.motion.scene.props import Piece, Prop
from sinew.rotations import inverse, rotate
from sinew.tensors import floats
from sinew_tasks.muscles.mdp.goals import Goal, Instances
from sinew_tasks.muscles.track.cfgs import MotionGoalCfg
from sinew_tasks.muscles.track.library import ClipLibrary, Frames, references

_AHEAD = (0.025, 0.1, 0.3)
"""The seconds ahead at which a policy sees the clip."""
_TONE = 0.05
"""The activation with which muscles start."""


class Moment(NamedTuple):
    """N instances at one step.

    Args:
        rows: Where they are in the library, (N,), and what is ``wanted`` there.
        places: Of their landmarks, from their origins, (N, L, 3).
        error: The mean error of those relative to the pelvis, against the recording, in metres, (N,).
        astray: Whether that or the pelvis's own error is past its limit, (N,).
    """

    rows: Tensor
    wanted: Frames
    places: Tensor
    error: Tensor
    astray: Tensor


class MotionGoal(Goal):
    """Starts each instance in the state of a clip, and judges it against the recording until that ends.

    Attributes:
        weight: The body's, in newtons.
    """

    cfg: MotionGoalCfg

    def __init__(self, cfg: MotionGoalCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self.success = (
            f"to the end, the joints relative to the pelvis stay within {MAX_JOINT_ERROR:g} m of the recording's on"
            f" average, and the pelvis within {MAX_PELVIS_ERROR:g} m"
        )
        rig, device = self.body.rig, self.device
        self.library = ClipLibrary(rig, self.body.coordinates, references(rig.body, cfg.clips), env.step_dt, device)
        self.weight, self._origins = rig.body.mass * GRAVITY, env.scene.env_origins
        bones = [body_landmarks(rig.body)[name] for name in self.library.landmarks]
        self._links = torch.tensor([self.body.links[rig.link_of(bone)] for bone in bones], device=device)
        self._local = floats(
            [transform(rig.link_of(bone).bones[bone], joint_center(rig.body, bone)) for bone in bones], device
        )
        self._ahead = torch.tensor([max(round(each / env.step_dt), 1) for each in _AHEAD], device=device)
        self._everyone = torch.arange(self.num_envs, device=device)
        # A row is counted from the environment's steps, since rewards are asked for before commands are updated.
        self._first, self._began, self._dealt = torch.zeros(3, self.num_envs, dtype=torch.long, device=device)
        self._steps, self._errors = torch.zeros(2, self.num_envs, device=device)
        self._on_track = torch.ones(self.num_envs, dtype=torch.bool, device=device)
        self._now: tuple[int, Moment] | None = None

    def now(self) -> Moment:
        """Worked out once a step."""
        if self._now is None or self._now[0] != self.env.common_step_counter:
            rows = torch.minimum(self._unclamped(), self.library.ends[self._first])
            wanted, links = self.library.at(rows), self.body.link_poses().index_select(1, self._links)
            places = links[..., :3] - self._origins[:, None] + rotate(links[..., 3:], self._local)
            misses = places - wanted.targets
            error, strayed = relative(misses).norm(dim=2).mean(dim=1), misses[:, :2].mean(dim=1).norm(dim=1)
            astray = ~((error <= MAX_JOINT_ERROR) & (strayed <= MAX_PELVIS_ERROR))
            self._now = self.env.common_step_counter, Moment(rows, wanted, places, error, astray)
        return self._now[1]

    def ended(self) -> Tensor:
        """Which instances have reached the end of their clips, (N,)."""
        return self._unclamped() >= self.library.ends[self._first]

    def _unclamped(self) -> Tensor:
        return self._first + (self.env.common_step_counter - self._began)

    @property
    def command(self) -> Tensor:
        """Where the landmarks should be at A times ahead, less where they are, in the root's axes, (N, 3 A L)."""
        now = self.now()
        rows = torch.minimum(now.rows[:, None] + self._ahead, self.library.ends[now.rows][:, None])
        moves = self.library.frames.places[rows] - now.places[:, None]
        return rotate(inverse(self.body.root()[0][:, None, None, 3:]), moves).flatten(1)

    def outcome(self) -> dict[str, Tensor]:
        followed = {
            "seconds_followed": self._steps * self.env.step_dt,
            "error": self._errors / self._steps.clamp(min=1),
        }
        return {"success": self._on_track & (self._steps > 0)} | followed

    def snapshot(self) -> dict[str, Tensor]:
        return {"targets": self.now().wanted.targets + self._origins[:, None]}

    def props(self, frames: dict[str, Array]) -> tuple[Prop, ...]:
        poses = np.pad(frames["targets"], [(0, 0)] * 3 + [(0, 4)]) + np.eye(7)[6]
        ball = (Piece("sphere", (0.03, 0.0, 0.0), color=(0.1, 0.6, 0.95)),)
        return tuple(Prop(name, ball, poses[:, :, at]) for at, name in enumerate(self.library.landmarks))

    def _resample_command(self, env_ids: Instances) -> None:
        library, instances = self.library, self._everyone[env_ids]
        if self.cfg.random_start:
            rows = torch.randint_like(instances, len(library.ends))
            rows = torch.minimum(rows, library.ends[rows] - 2)
        else:
            rows = library.starts[(instances + self._dealt[instances]) % len(library.starts)]
            self._dealt[instances] += self.num_envs
        self._first[instances], start, self._now = rows, library.at(rows), None
        for each, first in (
            (self._began, self.env.common_step_counter),
            (self._on_track, True),
            (self._steps, 0.0),
            (self._errors, 0.0),
        ):
            index_fill_(each, env_ids, first)
        start.pose[:, :3] += self._origins[instances]
        tone = torch.full_like(self.body.muscles.activation[instances], _TONE)
        self.body.place(instances, InitialState(start.joint_pos, start.joint_vel, tone, (start.pose, start.velocity)))

    def _update_metrics(self) -> None:
        rows, now = self._unclamped(), self.now()
        judged = (rows > self._first) & (rows <= self.library.ends[self._first])
        self._on_track &= ~(judged & now.astray)
        self._steps += (counted := judged & self._on_track)
        self._errors += torch.where(counted, now.error, 0.0)


def relative(places: Tensor) -> Tensor:
    """Landmarks (N, L, 3) less the middle of the hips."""
    return places - places[:, :2].mean(dim=1, keepdim=True)
