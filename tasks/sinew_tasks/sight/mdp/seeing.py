"""What every skill that sees starts from: a pair of eyes in the skull, stepped with the body."""

import torch
from isaaclab.envs import ManagerBasedRLEnv

from sinew.anatomy.body import Vec3
from sinew.anatomy.kinematics import Array
from sinew.motion.scene.props import Ink, Piece, Prop
from sinew.vision.eyes import Eyes
from sinew.vision.perception import ORANGE
from sinew_tasks.skills.mdp.cfgs import SkillCfg
from sinew_tasks.skills.mdp.skill import Skill

EYEBALL = (
    Piece("sphere", (0.012, 0.0, 0.0), color=(0.96, 0.95, 0.93)),
    Piece("sphere", (0.0075, 0.0, 0.0), (0.0058, 0.0, 0.0), color=(0.2, 0.42, 0.6)),
    Piece("sphere", (0.004, 0.0, 0.0), (0.0098, 0.0, 0.0), color=(0.02, 0.02, 0.02)),
)
"""The white, the iris and the pupil of an eye that looks along x."""


class Seeing(Skill):
    """Gives eyes to another skill: ``class Catch(Seeing, Pointing)``.

    The scene needs a ``retina``, and the config a ``covered`` of 0 or 1. The eyes are stepped once in each control
    step, just before :meth:`judge`. On an episode's first :meth:`plan` they have seen nothing yet.

    Attributes:
        color: That of the ball that is sought, and its ``radius`` in metres if that is known.
        seeks: False spares the retinas' rays and perception, if the eyes only look at chosen points.
        fixate: Points (N, 3) from each instance's origin to look at in place of the ball, or None.
        gaze: That of ``eyes``. Its places are in the world: take ``origins`` from them before they go into a goal.
    """

    color: Vec3 = ORANGE
    radius: float | None = None
    seeks = True

    def __init__(self, cfg: SkillCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self.retina = retina = env.scene["retina"]
        optics = {"layout": retina.cfg.layout(), "centres": retina.cfg.centres}
        self.eyes = Eyes(self.num_envs, self.device, env.step_dt, color=self.color, radius=self.radius, **optics)
        retina.rotations, retina.covered[:] = self.eyes.rotations, bool(getattr(cfg, "covered", 0))
        self.gaze, self._skull = self.eyes.gaze, self.state.robot.body_names.index(retina.cfg.mount.partition("/")[2])
        self.fixate: torch.Tensor | None = None

    @property
    def skull_pose(self) -> torch.Tensor:
        """The pose (N, 7) in the world of the link that carries the eyes."""
        return self.state.link_poses()[:, self._skull]

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self.eyes.reset(instances)

    def sense(self) -> None:
        super().sense()
        spin = self.state.link_velocities()[:, self._skull, 3:]
        points = None if self.fixate is None else self.origins + self.fixate
        self.eyes.step(self.skull_pose, spin, self.retina.data.signal if self.seeks else None, points)

    def snapshot(self) -> dict[str, torch.Tensor]:
        return super().snapshot() | {"eyes": self.eyes.poses(self.skull_pose)}

    def scenery(self, frames: dict[str, Array]) -> list[Prop | Ink]:
        if "face_excitations" in frames:
            return super().scenery(frames)
        eyes = [Prop(f"{side} eye", EYEBALL, frames["eyes"][:, :, at]) for at, side in enumerate(("left", "right"))]
        return [*super().scenery(frames), *eyes]
