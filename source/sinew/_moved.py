"""Import paths of earlier releases, which go on working.

Whoever moves a public name adds a line to ``MOVED``. A module that is still there sets
``__getattr__ = forward(__name__)``.
"""

import pkgutil
import sys
from collections.abc import Callable
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "sinew.anatomy.fitting": "sinew.muscle.fitting",
    "sinew.anatomy.usd:open_stage": "sinew.anatomy.library:open_stage",
    "sinew.anatomy.usd:read_body": "sinew.anatomy.library:read_body",
    "sinew.control.spinal_parameters": "sinew.control.reflex.parameters",
    "sinew.face.portrait": "sinew.face.appearance.portrait",
    "sinew.motion.gait": "sinew.motion.gait.recorded",
    "sinew.motion.gait_bands": "sinew.motion.gait.bands",
    "sinew.motion.gait_capture": "sinew.motion.gait.capture",
    "sinew.motion.gait_footing": "sinew.motion.gait.footing",
    "sinew.motion.gait_teacher": "sinew.motion.gait.teacher",
    "sinew.motion.loads": "sinew.motion.io.loads",
    "sinew.motion.poses": "sinew.motion.io.poses",
    "sinew.motion.props": "sinew.motion.scene.props",
    "sinew.motion.table": "sinew.formats.table",
    "sinew.render.figure": "sinew.graphics.figure",
    "sinew.render.usd": "sinew.render.usd.recording",
    "sinew.render.video": "sinew.formats.video",
    "sinew_tasks.games.recipes": "sinew_tasks.training.rl_games.recipes",
    "sinew_tasks.games.recipes:Pupil": "sinew_tasks.deprecated.training:Pupil",
    "sinew_tasks.learners": "sinew_tasks.training.learners",
    "sinew_tasks.locomotion.agents.rsl_rl_cfg": "sinew_tasks.locomotion.walk.agents",
    "sinew_tasks.locomotion.policy": "sinew_tasks.deprecated.walking",
    "sinew_tasks.locomotion.reflex_teacher": "sinew_tasks.locomotion.walk.reflex_teacher",
    "sinew_tasks.locomotion.reflex_tuning": "sinew_tasks.locomotion.walk.reflex_tuning",
    "sinew_tasks.locomotion.reflex_walking": "sinew_tasks.locomotion.walk.reflex_rollout",
    "sinew_tasks.locomotion.runs:UNSEEN_SEED": "sinew_tasks.rollout.play:UNSEEN_SEED",
    "sinew_tasks.locomotion.settings": "sinew_tasks.deprecated.walking",
    "sinew_tasks.locomotion.walking": "sinew_tasks.deprecated.walking",
    "sinew_tasks.locomotion.walking:TASK": "sinew_tasks.locomotion.selection:WALK",
    "sinew_tasks.locomotion.walking:Walk": "sinew_tasks.locomotion.rollout:Walk",
    "sinew_tasks.quick_updates": "sinew_tasks.deprecated.training",
    "sinew_tasks.ranks": "sinew_tasks.training.ranks",
    "sinew_tasks.session": "sinew_tasks.training.session",
    "sinew_tasks.sight.mdp.expressing": "sinew_tasks.deprecated.expressing",
    "sinew_tasks.skills.performing": "sinew_tasks.skills.rollout",
    "sinew_tasks.skills.performing:performing_cfg": "sinew_tasks.skills.rollout:skill_cfg",
    "sinew_tasks.training": "sinew_tasks.training.runs",
}
"""From an old ``module`` or ``module:name`` to where it is now. A name's line comes before its module's."""


def forward(module: str) -> Callable[[str], object]:
    """A ``__getattr__`` for ``module`` that finds its old names."""

    def find(name: str) -> object:
        if f"{module}:{name}" in MOVED:
            return pkgutil.resolve_name(MOVED[f"{module}:{name}"])
        if module in MOVED and not name.startswith("_"):
            return getattr(pkgutil.resolve_name(MOVED[module]), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _Forwarder(Loader):
    """Stands in for the old modules, and the packages that held them. Python asks it last."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        old = any(f"{key.partition(':')[0]}.".startswith(f"{name}.") for key in MOVED)
        return ModuleSpec(name, self, is_package=True) if old else None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if name in MOVED and not any(key.startswith(f"{name}:") for key in MOVED):
            sys.modules[name] = pkgutil.resolve_name(MOVED[name])
        else:
            vars(module)["__getattr__"] = forward(name)


sys.meta_path.append(_Forwarder())
