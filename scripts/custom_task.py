"""A custom task: learn which muscles bend the right knee to 60 degrees and hold it there."""

import argparse
import math
from pathlib import Path

import gymnasium as gym
import torch
from isaaclab.envs import ManagerBasedRLEnv, ManagerBasedRLEnvCfg, mdp
from isaaclab.managers import (
    ActionTerm,
    ActionTermCfg,
    EventTermCfg,
    ObservationGroupCfg,
    ObservationTermCfg,
    RewardTermCfg,
    TerminationTermCfg,
)
from isaaclab.scene import InteractiveSceneCfg
from isaaclab.sim import SimulationCfg
from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg, RslRlOnPolicyRunnerCfg, RslRlPpoAlgorithmCfg

from sinew import Run, body_cfg, open_env, task_cfg, train
from sinew_tasks.scene_cfg import simulation_cfg

TASK = "Bend-Knee-v0"
TARGET = math.radians(-60)


class Excite(ActionTerm):
    """An action for each muscle, which sets its excitation."""

    def __init__(self, cfg: ActionTermCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._excitation = env.scene[cfg.asset_name].actuators["muscles"].excitation
        self._raw = torch.zeros_like(self._excitation)

    @property
    def action_dim(self) -> int:
        return self._excitation.shape[1]

    @property
    def raw_actions(self) -> torch.Tensor:
        return self._raw

    @property
    def processed_actions(self) -> torch.Tensor:
        return self._excitation

    def process_actions(self, actions: torch.Tensor) -> None:
        self._raw[:] = actions
        self._excitation[:] = torch.sigmoid(2 * actions - 3)

    def apply_actions(self) -> None:
        """Nothing: the actuator holds its excitations through the step."""


def knee_error(env: ManagerBasedRLEnv) -> torch.Tensor:
    robot = env.scene["robot"]
    return (robot.data.joint_pos.torch[:, robot.joint_names.index("knee_angle_r")] - TARGET).abs()


def effort(env: ManagerBasedRLEnv) -> torch.Tensor:
    return env.scene["robot"].actuators["muscles"].activation.square().mean(dim=1)


@configclass
class SceneCfg(InteractiveSceneCfg):
    robot = body_cfg(str(Path(__file__).parent / "stages" / "hanging_walker.usda"))


@configclass
class ActionsCfg:
    muscles = ActionTermCfg(class_type=Excite, asset_name="robot")


@configclass
class ObservationsCfg:
    @configclass
    class PolicyCfg(ObservationGroupCfg):
        angles = ObservationTermCfg(func=mdp.joint_pos)
        speeds = ObservationTermCfg(func=mdp.joint_vel, scale=0.1)

    policy: PolicyCfg = PolicyCfg()


@configclass
class EventsCfg:
    start = EventTermCfg(
        func=mdp.reset_joints_by_offset, mode="reset", params={"position_range": (-0.2, 0), "velocity_range": (0, 0)}
    )


@configclass
class RewardsCfg:
    knee = RewardTermCfg(func=knee_error, weight=-10.0)
    effort = RewardTermCfg(func=effort, weight=-2.0)


@configclass
class TerminationsCfg:
    time_out = TerminationTermCfg(func=mdp.time_out, time_out=True)


@configclass
class KneeEnvCfg(ManagerBasedRLEnvCfg):
    sim: SimulationCfg = simulation_cfg(render_interval=10)
    decimation: int = 10
    episode_length_s: float = 2.0
    scene: SceneCfg = SceneCfg(num_envs=64, env_spacing=2.0)
    actions: ActionsCfg = ActionsCfg()
    observations: ObservationsCfg = ObservationsCfg()
    events: EventsCfg = EventsCfg()
    rewards: RewardsCfg = RewardsCfg()
    terminations: TerminationsCfg = TerminationsCfg()


@configclass
class KneeRunnerCfg(RslRlOnPolicyRunnerCfg):
    experiment_name = "bend_knee"
    num_steps_per_env = 8
    max_iterations = 60
    save_interval = 20
    obs_groups = {"actor": ["policy"], "critic": ["policy"]}  # noqa: RUF012
    actor = RslRlMLPModelCfg(
        hidden_dims=[32], activation="elu", distribution_cfg=RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.5)
    )
    critic = RslRlMLPModelCfg(hidden_dims=[32], activation="elu")
    algorithm = RslRlPpoAlgorithmCfg(
        num_learning_epochs=5,
        num_mini_batches=2,
        learning_rate=5e-3,
        schedule="fixed",
        desired_kl=0.02,
        gamma=0.9,
        lam=0.8,
        entropy_coef=0.0,
        clip_param=0.25,
        max_grad_norm=1.0,
        value_loss_coef=1.0,
        use_clipped_value_loss=False,
    )


gym.register(
    id=TASK,
    entry_point="isaaclab.envs:ManagerBasedRLEnv",
    disable_env_checker=True,
    kwargs={"env_cfg_entry_point": KneeEnvCfg, "rsl_rl_cfg_entry_point": KneeRunnerCfg},
)


def main(iterations: int = 60, output: str = "logs/bend_knee") -> dict[str, float]:
    """Train, and give the knee's error in degrees after 1.5 s, with no policy and with the trained one."""
    train(TASK, Run(), Path(output), iterations=iterations)
    figures = {}
    with open_env(TASK, task_cfg(TASK, num_envs=8, seed=1000)) as env, torch.no_grad():
        policy = torch.jit.load(Path(output, "exported", "policy.pt"), map_location=env.device)
        for name, share in (("untrained", 0.0), ("trained", 1.0)):
            seen = env.reset()[0]
            for _ in range(30):
                seen = env.step(share * policy(seen["policy"]))[0]
            figures[name] = knee_error(env).mean().rad2deg().item()
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("-o", "--output", help="the run's folder")
    print(main(**vars(parser.parse_args())))
