"""What the learners are told of a locomotion task, and what its recipes share."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg

from sinew.errors import SinewError
from sinew_tasks.training.rsl_rl.cfg import ActorCfg, CriticCfg, PpoCfg

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew_tasks.training.student import Student

STUDENT = f"{__name__}:student"


@configclass
class DualModuleActorCfg(ActorCfg):
    class_name = "sinew_tasks.training.rsl_rl.models:DualModuleActor"
    hidden_dims = [192, 96, 64]  # noqa: RUF012
    distribution_cfg = RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.55, std_type="log")


@configclass
class MirrorCriticCfg(CriticCfg):
    class_name = "sinew_tasks.training.rsl_rl.models:MirrorCritic"


@configclass
class DualModulePpoCfg(PpoCfg):
    student_func: str = STUDENT
    schedule = "fixed"


def student(env: ManagerBasedRLEnv, widths: list[int]) -> Student:
    """A muscle-space policy has a teacher. A joint-space one builds on reflexes, and its observations come scaled."""
    from sinew.control.locomotion.muscle_space.controller import MuscleSpaceController
    from sinew.control.locomotion.muscle_space.teacher import ReflexTeacher
    from sinew.control.policy_file import VERSION
    from sinew_tasks.locomotion.mdp.actions import CpgAction
    from sinew_tasks.training.student import Student

    action, terms = cast(CpgAction, env.action_manager.get_term("cpg")), env.observation_manager.active_terms["policy"]
    controller = action.controller
    for term in set(terms) - set(controller.terms):
        raise SinewError(f"observation {term}: the dual-module policy does not know its mirror image.")
    metadata = {"version": VERSION, "muscles": controller.body.muscle_names, "architecture": "dual"}
    metadata |= {"speeds": list(action.command_term.cfg.speed)} | controller.describe(terms)
    metadata["network"]["widths"] = widths
    if isinstance(controller, MuscleSpaceController):
        return Student(metadata, ReflexTeacher(controller))
    return Student(metadata, standardise=False)
