"""A running walk with the Song-Geyer reflexes in the loop, in place of a policy."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch

from sinew.anatomy.library import load_body
from sinew.control.reflex.song_geyer import MUSCLES, Senses, SpinalReflexes, inner_angles
from sinew.errors import SinewError
from sinew.motion.gait.cycles import LANDED
from sinew_tasks.launch import open_env, task_cfg
from sinew_tasks.locomotion.mdp.access import drive, goal, taught
from sinew_tasks.locomotion.walking import TASK, Walk

SUBSTEPS = 2
"""Physics steps in each of the reflexes' 10 ms steps."""
SPEED = 1.3
LOWEST, MOST_LEAN = 0.7, 0.7
"""An instance has fallen once its pelvis is this low, in metres, or leans this much (a sine)."""
JOINTS = ("hip_flexion", "knee_angle", "ankle_angle", "hip_adduction")


def _both_sides(names: tuple[str, ...], known: list[str]) -> list[list[int]]:
    """The places in ``known`` of each name's right and left, (2, K)."""
    for name in (f"{name}_{side}" for name in names for side in "rl"):
        if name not in known:
            raise SinewError(f"the reflex walker needs a body with {name}. Use walker or walker_planar.")
    return [[known.index(f"{name}_{side}") for name in names] for side in "rl"]


class ReflexWalk(Walk):
    """N instances that start in mid-stride, as in ``Sinew-Walk-v0``. One that falls lies limp until :meth:`reset`.

    Attributes:
        parameters: Each instance's reflexes, (N, P). A change takes effect at the next reset.
        fallen: (N,).
    """

    def __init__(self, env: Any, parameters: dict[str, float]) -> None:
        self.env, self.drive, self.goal, self._robot = env, drive(env), goal(env), env.scene["robot"]
        self.body, self.origins = self.drive.muscles.body, env.scene.env_origins.cpu().numpy()
        self.parameters = torch.tensor([list(parameters.values())] * env.num_envs, device=env.device)
        self.joints = torch.tensor(_both_sides(JOINTS, self.drive.reference.names), device=env.device)
        self._muscles = torch.tensor(_both_sides(MUSCLES, list(self.body.muscle_names)), device=env.device)
        self._strengths = torch.tensor([each.max_isometric_force for each in self.body.muscles], device=env.device)
        self._rightward = torch.tensor([1.0, -1.0], device=env.device)
        self.reset()

    @torch.no_grad()
    def reset(self, seed: int | None = None, alike: bool = False) -> None:
        """Start every instance afresh: each in its own way, or all ``alike``."""
        self.env.reset(seed=seed)
        if alike:
            self._copy_first_start()
        # The contact sensor reads nothing until the physics has stepped.
        self._reflexes = SpinalReflexes(self.parameters.clone(), self._sense(taught(self.env, "loads")))
        self.fallen = torch.zeros(self.env.num_envs, dtype=torch.bool, device=self.env.device)

    @torch.no_grad()
    def step(self) -> torch.Tensor:
        """Move on by ``env.step_dt``. Returns ``fallen``."""
        for _ in range(SUBSTEPS):
            self.env.scene.write_data_to_sim()
            self.env.sim.step(render=False)
            self.env.scene.update(self.env.physics_dt)
        self.env.common_step_counter += 1
        legs = self.drive.legs.now()
        self.fallen = self.fallen | (legs.position[:, 2] < LOWEST) | (legs.lean.norm(dim=1) > MOST_LEAN)
        excitations = self._reflexes(self._sense(legs.ground_force[..., 2]))
        self.drive.muscles.excitation[:, self._muscles] = excitations.masked_fill(self.fallen[:, None, None], 0.0)
        return self.fallen

    def _copy_first_start(self) -> None:
        robot, muscles, origins = self._robot, self.drive.muscles, self.env.scene.env_origins
        everyone = torch.arange(self.env.num_envs, device=self.env.device)
        first, data = torch.zeros_like(everyone), robot.data
        angles, speeds = data.joint_pos.torch[first], data.joint_vel.torch[first]
        pose, motion = data.root_link_pose_w.torch[first], data.root_link_vel_w.torch[first]
        robot.write_joint_state_to_sim_index(position=angles, velocity=speeds)
        if not robot.is_fixed_base:
            pose[:, :3] += origins - origins[0]
            robot.write_root_link_pose_to_sim_index(root_pose=pose)
            robot.write_root_link_velocity_to_sim_index(root_velocity=motion)
        self.drive.cpg.phase = self.drive.cpg.phase[first]
        muscles.settle(everyone, angles, muscles.activation[first])
        self.drive.legs.reset(everyone, airborne=taught(self.env, "loads") < LANDED)

    def _sense(self, load: torch.Tensor) -> Senses:
        legs = self.drive.legs.now()
        *sagittal, adduction = legs.angles[:, self.joints].unbind(-1)
        (hip, knee, ankle), rates = inner_angles(*sagittal), legs.speeds[:, self.joints]
        lean = legs.lean.clamp(-1, 1).asin()
        return Senses(
            lean=lean[:, :1].expand(-1, 2),
            lean_rate=legs.spin[:, 1:2].expand(-1, 2),
            roll=-lean[:, 1:] * self._rightward,
            roll_rate=legs.spin[:, :1] * self._rightward,
            speed=legs.velocity[:, :1].expand(-1, 2),
            drift=legs.velocity[:, 1:2] * self._rightward,
            hip=hip,
            hip_rate=-rates[..., 0],
            knee=knee,
            knee_rate=rates[..., 1],
            ankle=ankle,
            adduction=adduction,
            load=load,
            forces=(self.drive.muscles.force / self._strengths)[:, self._muscles],
        )


@contextmanager
def open_reflex_walk(
    body: str, parameters: dict[str, float], num_envs: int, seed: int = 0, device: str | None = None
) -> Iterator[ReflexWalk]:
    """Start a walk. A body without the reflexes' muscles is refused before the simulator starts."""
    _both_sides(MUSCLES, list(load_body(body).muscle_names))
    cfg = task_cfg(TASK, num_envs, seed, device)
    cfg.decimation = cfg.sim.render_interval = cfg.scene.feet.history_length = SUBSTEPS
    cfg.scene.robot.spawn.body, cfg.rewards, cfg.events.shove = body, {}, None
    cfg.events.start.params = {"angle": 0.02, "speed": 0.1, "heading": 0.1, "roll": 0.0}
    cfg.commands.goal.speed, cfg.commands.goal.turn, cfg.commands.goal.cadence = (SPEED,) * 2, (0.0,) * 2, (1.0,) * 2
    with open_env(TASK, cfg) as env:
        yield ReflexWalk(env, parameters)
