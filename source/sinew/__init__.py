"""Sinew: a muscle-driven human for Isaac Lab. docs/api.md describes the names here, which load when first used."""

import importlib

from sinew import _moved  # noqa: F401
from sinew.errors import SinewError
from sinew.threads import share_cores

_HOMES = {
    "Body": "sinew.anatomy.body",
    "import_model": "sinew.anatomy.importing",
    "write_layer": "sinew.anatomy.layers",
    "body_path": "sinew.anatomy.library",
    "load_body": "sinew.anatomy.library",
    "write_body": "sinew.anatomy.usd",
    "Tuning": "sinew.control.locomotion.presets",
    "analyze": "sinew.motion.analysis",
    "TrialCfg": "sinew.motion.reading",
    "read_trial": "sinew.motion.reading",
    "Recording": "sinew.motion.recording",
    "body_cfg": "sinew.muscle.actuator_cfg",
    "fit_body": "sinew.muscle.fitting",
    "save_recording": "sinew.render.outputs",
    "load_recording": "sinew.render.usd.recording",
    "Run": "sinew_tasks.launch",
    "open_env": "sinew_tasks.launch",
    "task_cfg": "sinew_tasks.launch",
    "open_walk": "sinew_tasks.locomotion.rollout",
    "walk": "sinew_tasks.locomotion.runs",
    "run_walk": "sinew_tasks.locomotion.trace",
    "evaluate": "sinew_tasks.rollout.play",
    "play": "sinew_tasks.rollout.play",
    "Human": "sinew_tasks.scripting",
    "HumanCfg": "sinew_tasks.scripting",
    "Prop": "sinew_tasks.scripting",
    "World": "sinew_tasks.scripting",
    "open_world": "sinew_tasks.scripting",
    "train": "sinew_tasks.training.runs",
}
__all__ = ["SinewError", *_HOMES]

share_cores()


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sinew' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
