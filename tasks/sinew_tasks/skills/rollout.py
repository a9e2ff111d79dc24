"""A running skill, in which nothing ends an episode early: a body that falls stays down."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sinew.control.policy_file import load_policy
from sinew.motion.recording import Recording
from sinew.motion.scene.props import Face, Ink, Prop
from sinew_tasks.launch import Figures, Report, Run, open_env, task_cfg
from sinew_tasks.memory import Kept
from sinew_tasks.rollout.actor import load_actor
from sinew_tasks.rollout.loop import TaskRollout
from sinew_tasks.rollout.play import outcome_figures, setting_pairs
from sinew_tasks.rollout.recorder import Recorder
from sinew_tasks.skills.mdp.terms import skill_of
from sinew_tasks.training.overrides import apply_overrides

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew_tasks.skills.env_cfg import SkillEnvCfg

FRAME = 0.02
"""The seconds between the frames of a recording."""


class SkillRollout(TaskRollout):
    """N instances of a skill. ``refinement`` is the file of a residual policy from ``sinew train``."""

    def __init__(self, env: ManagerBasedRLEnv, refinement: str | Path | None = None) -> None:
        self.skill, self._every = skill_of(env), max(round(FRAME / env.step_dt), 1)
        super().__init__(env, load_actor(refinement, env, "this task and body") if refinement else None)

    def finished(self) -> bool:
        return self.steps % self._every == 0 and self.skill.finished()

    def run(self, seconds: float, record: bool = False, report: Report | None = None) -> Recording | None:
        """Go on for ``seconds``, or until the skill has finished in every instance."""
        frame, recorder = self._every * self.dt, self.recorder() if record else None
        with self.recorded(recorder):
            self.play(max(round(seconds / frame), 1) * frame, report)
        return recorder and self.recording(recorder)

    def recorder(self, spool: bool = False) -> Recorder:
        """One that keeps what :meth:`recording` needs."""
        skill = self.skill
        return Recorder(skill.state, skill.origins.cpu().numpy(), self._every, skill.snapshot, spool=spool)

    def recording(self, recorder: Recorder) -> Recording:
        """What ``recorder`` kept, with the skill's things, view and face."""
        frames, face = recorder.frames(), None
        things = self.skill.scenery(frames)
        if "face_excitations" in frames:
            from sinew.face.asset import load_face

            face = Face(load_face().muscles, frames["face_excitations"], frames["eye_rotations"])
        props = tuple(each for each in things if isinstance(each, Prop))
        inks = tuple(each for each in things if isinstance(each, Ink))
        return replace(recorder.recording(), props=props, inks=inks, view=self.skill.view, face=face)

    def figures(self) -> Figures:
        """The share of episodes that succeeded, and the mean of each of their other figures where it was measured."""
        return outcome_figures(self.skill.outcome())


def skill_cfg(task: str, run: Run) -> tuple[SkillEnvCfg, str | Path | None]:
    """A task's config to run in, with no rewards or resets, and the file of the policy that refines it, if any."""
    from sinew.control.motor.store import KIND, body_learned_on

    cfg = task_cfg(task, run.num_envs, run.seed, run.device)
    cfg.scene.robot.spawn.body = run.body or cfg.scene.robot.spawn.body
    cfg.episode_length_s, cfg.rewards = run.seconds or cfg.episode_length_s, {}
    cfg.terminations.time_out = cfg.terminations.fallen = None
    apply_overrides(cfg.commands.skill, setting_pairs(run.settings, "the skill", "reflexes=0"), "--set")
    refinement = run.policy if run.policy and load_policy(run.policy).kind != KIND else None
    if not refinement:
        cfg.commands.skill.controllers = str(run.policy or cfg.commands.skill.controllers)
        cfg.observations.policy = cfg.observations.targets = None
    if controllers := cfg.commands.skill.controllers:
        cfg.scene.robot.spawn.body = body_learned_on(cfg.scene.robot.spawn.body, controllers)
    return cfg, refinement


@contextmanager
def open_skill(
    task: str, cfg: SkillEnvCfg, refinement: str | Path | None = None, outputs: Sequence[Path] = ()
) -> Iterator[SkillRollout]:
    """Start a skill from what :func:`skill_cfg` gave. Bad settings, and ``outputs`` too large, are refused first."""
    cfg.validate_config()
    with open_env(task, cfg, kept=Kept(frames=cfg.episode_length_s / FRAME, outputs=outputs)) as env:
        yield SkillRollout(env, refinement)
