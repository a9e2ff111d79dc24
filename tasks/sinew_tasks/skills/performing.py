"""A running skill, in which nothing ends an episode early: a body that falls stays down."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch

from sinew.control.policy_file import load_policy
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew_tasks.launch import Run, open_env, task_cfg
from sinew_tasks.overrides import apply_overrides
from sinew_tasks.plain_actor import load_actor
from sinew_tasks.skills.mdp.terms import skill

FRAME = 0.02
"""The seconds between the frames of a recording."""


class Performance:
    """N instances of a skill. ``refinement`` is the file of a policy from ``sinew train``."""

    def __init__(self, env: Any, refinement: Any = None) -> None:
        self.env, self.skill = env, skill(env)
        idle = torch.zeros(env.num_envs, env.action_manager.total_action_dim, device=env.device)
        self._act: Callable[[Any], torch.Tensor] = lambda observations: idle
        if refinement:
            sizes = env.observation_manager.group_obs_dim["policy"][0], idle.shape[1]
            actor = load_actor(refinement, sizes, env.device, "this task and body")
            self._act = lambda observations: actor(observations["policy"])
        self.reset()

    @torch.no_grad()
    def reset(self, seed: int | None = None) -> None:
        """Begin a new episode in every instance."""
        self._observations = self.env.reset(seed=seed)[0]

    @torch.no_grad()
    def step(self) -> None:
        """Move on by ``env.step_dt``."""
        self._observations = self.env.step(self._act(self._observations))[0]

    def run(
        self, seconds: float, record: bool = False, report: Callable[[int, int], None] | None = None
    ) -> Recording | None:
        """Go on for ``seconds``, or until the skill has finished in every instance."""
        from sinew_tasks.skills.recorder import Recorder

        every = max(round(FRAME / self.env.step_dt), 1)
        frames, recorder = (
            max(round(seconds / self.env.step_dt / every), 1),
            Recorder(self.skill, every * self.env.step_dt),
        )
        for frame in range(frames + 1):
            for _ in range(every * (frame > 0)):
                self.step()
            if record:
                recorder.keep()
            finished = frame > 0 and self.skill.finished()
            if report:
                report(frames if finished else frame, frames)
            if finished:
                break
        return recorder.recording() if record else None

    def figures(self) -> dict[str, Any]:
        """The share of episodes that succeeded, and the mean of each of their other figures where it was measured."""
        outcome = {name: each.float() for name, each in self.skill.outcome().items()}
        figures = {"success_rate": outcome.pop("success").mean().item(), "episodes": self.env.num_envs}
        return figures | {name: each.nanmean().item() for name, each in outcome.items()}


def _settings(pairs: tuple[str, ...]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or name in ("resampling_time_range", "debug_vis", "cmd_kind", "element_names"):
            raise SinewError(f"--set {pair}: give a setting of the skill as NAME=VALUE, such as reflexes=0.")
        settings[name] = value.strip("[]()").split(",") if "," in value else value
    return settings


def performing_cfg(task: str, run: Run) -> tuple[Any, Any]:
    """A task's config to run in, with no rewards or resets, and the file of the policy that refines it, if any."""
    from sinew.control.motor.store import KIND

    cfg = task_cfg(task, run.num_envs, run.seed, run.device)
    cfg.scene.robot.spawn.body = run.body or cfg.scene.robot.spawn.body
    cfg.episode_length_s, cfg.rewards = run.seconds or cfg.episode_length_s, {}
    cfg.terminations.time_out = cfg.terminations.fallen = None
    apply_overrides(cfg.commands.skill, _settings(run.settings), "--set")
    if run.policy and load_policy(run.policy)[1].get("kind") != KIND:
        return cfg, run.policy
    cfg.commands.skill.controllers = str(run.policy or cfg.commands.skill.controllers)
    cfg.observations.policy = None
    return cfg, None


@contextmanager
def open_skill(task: str, cfg: Any, refinement: Any = None) -> Iterator[Performance]:
    """Start a skill from what :func:`performing_cfg` gave. Bad settings and files are refused first."""
    cfg.validate_config()
    with open_env(task, cfg) as env:
        yield Performance(env, refinement)
