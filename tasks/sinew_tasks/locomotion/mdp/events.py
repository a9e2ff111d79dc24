"""How an episode starts, and what disturbs it."""

from typing import TYPE_CHECKING, cast

import torch
import warp as wp
from isaaclab.managers import SceneEntityCfg
from torch import Tensor

from sinew.control.locomotion.arrays import Walking
from sinew.control.locomotion.settings import StartNoise
from sinew.tensors import chosen, numbered, seeds
from sinew_tasks.locomotion.mdp.terms import controller_of

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew_tasks.locomotion.mdp.actions import CpgAction

wp.set_module_options({"enable_backward": False})

ROBOT = SceneEntityCfg("robot")


@wp.kernel
def shove_along_axes(seeds: wp.array[int], velocity: wp.array2d[float], most: float) -> None:
    row = wp.tid()
    random = wp.rand_init(seeds[row])
    for axis in range(2):
        velocity[row, axis] = velocity[row, axis] + wp.randf(random, -most, most)


@wp.kernel
def shove(
    seeds: wp.array[int], velocity: wp.array2d[float], most: float, standing: float, stepping: wp.array[float]
) -> None:
    row = wp.tid()
    random = wp.rand_init(seeds[row])
    change = wp.sample_unit_disk(random) * most * wp.lerp(standing, 1.0, stepping[row])
    for axis in range(2):
        velocity[row, axis] = velocity[row, axis] + change[axis]


@wp.kernel
def choose_tuning(instances: wp.array[int], seeds: wp.array[int], share: float, ranges: wp.vec3, walk: Walking) -> None:
    row, muscle = wp.tid()
    instance, random = instances[row], wp.rand_init(seeds[row])
    scales, retuned = wp.vector(length=5, dtype=float), wp.randf(random) < share
    for place in range(5):
        changed, most = wp.randf(random) < 0.5, ranges[wp.min(place, 2)]
        scales[place] = wp.pow(most, wp.randf(random, -1.0, 1.0) * wp.where(retuned and changed, 1.0, 0.0))
    walk.frequency_scale[instance] = scales[0]
    walk.reflex_scale[instance] = scales[2]
    walk.amplitude_scale[instance, muscle] = scales[1] * scales[3 + walk.cpg.left[muscle]]


def retune(
    env: "ManagerBasedRLEnv",
    env_ids: Tensor | slice | None,
    share: float,
    frequency: float,
    amplitude: float,
    others: float,
    action_name: str = "cpg",
) -> None:
    """In a ``share`` of episodes, scale the CPG as a user might: each setting half the time, by up to its factor.

    ``others`` is that of the reflex and of each side.
    """
    if share:
        term = cast("CpgAction", env.action_manager.get_term(action_name))
        numbers, walk = chosen(term.command_term.everyone, env_ids), term.controller.arrays
        inputs = [numbers, seeds(len(numbers), env.device), share, wp.vec3(frequency, amplitude, others), walk]
        wp.launch(choose_tuning, (len(numbers), walk.excitation.shape[1]), inputs, device=env.device)


def burden(
    env: "ManagerBasedRLEnv",
    env_ids: Tensor | None,
    share: float,
    mass: float,
    ahead: tuple[float, float],
    action_name: str = "cpg",
) -> None:
    """Load the trunks of a ``share`` of the instances for good, as a pack or a thing in the hands would.

    Each gets up to ``mass`` kilograms, within the range ``ahead`` of the trunk's centre of mass in metres.
    """
    from sinew.anatomy.limbs import leg_joints

    body = cast("CpgAction", env.action_manager.get_term(action_name)).body
    robot, trunk = body.robot, [body.links[leg_joints(body.rig).trunk]]
    picked, size, place = torch.rand(3, env.num_envs, 1, device=env.device)
    added = mass * size * (picked < share)
    masses, centers = robot.data.body_mass.torch[:, trunk] + added, robot.data.body_com_pose_b.torch[:, trunk]
    centers[..., 0] += added / masses * (ahead[0] + place * (ahead[1] - ahead[0]))
    robot.set_masses_index(masses=masses, body_ids=trunk)
    robot.set_coms_index(coms=centers, body_ids=trunk)


def start_in_stride(
    env: "ManagerBasedRLEnv",
    env_ids: Tensor | slice | None,
    angle: float,
    speed: float,
    heading: float,
    roll: float = 0.0,
    action_name: str = "cpg",
) -> None:
    """Start at a random phase, at the speed and in the direction of a new goal. See :class:`StartNoise`."""
    term = cast("CpgAction", env.action_manager.get_term(action_name))
    instances = numbered(term.command_term.everyone, env_ids)
    origins = env.scene.env_origins[instances]
    term.command_term.restart(instances, origins)
    term.body.place(instances, term.controller.start(instances, origins, StartNoise(angle, speed, heading, roll)))


def push_along_axes(env: "ManagerBasedRLEnv", env_ids: Tensor, speed: float, asset_cfg: SceneEntityCfg = ROBOT) -> None:
    """Change a floating body's velocity by up to ``speed`` m/s along each horizontal axis."""
    _push(env, env_ids, asset_cfg, shove_along_axes, speed)


def push(
    env: "ManagerBasedRLEnv",
    env_ids: Tensor,
    speed: float,
    standing: float = 1.0,
    asset_cfg: SceneEntityCfg = ROBOT,
    action_name: str = "cpg",
) -> None:
    """Change it by up to ``speed`` m/s in any direction. One that stands gets the share ``standing`` of that."""
    _push(env, env_ids, asset_cfg, shove, speed, standing, controller_of(env, action_name).command.stepping[env_ids])


def _push(
    env: "ManagerBasedRLEnv", env_ids: Tensor, asset_cfg: SceneEntityCfg, kernel: wp.Kernel, *inputs: object
) -> None:
    robot = env.scene[asset_cfg.name]
    if not robot.is_fixed_base:
        velocity = robot.data.root_com_vel_w.torch[env_ids]
        wp.launch(kernel, len(velocity), [seeds(len(velocity), env.device), velocity, *inputs], device=env.device)
        robot.write_root_com_velocity_to_sim_index(root_velocity=velocity, env_ids=env_ids)
