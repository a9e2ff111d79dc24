"""Which task and policy a walk gets."""

from dataclasses import dataclass, replace
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.anatomy.builtin import ALIASES
from sinew.anatomy.library import load_body
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.locomotion.policy import WalkPolicy, load_walk_policy, shipped_policy
from sinew.control.locomotion.presets import Tuning, read_preset
from sinew.control.locomotion.settings import FASTEST_ON_TERRAIN, RETUNING
from sinew.control.prediction.support import supported_path
from sinew.errors import SinewError
from sinew.motion.scene.lanes import parse_lane
from sinew_tasks.launch import Run

WALK, VELOCITY = "Sinew-Walk-v0", "Sinew-Velocity-v0"
GOAL, TERRAIN, IMITATE = "Sinew-Goal-v0", "Sinew-Terrain-v0", "Sinew-Imitate-v0"
PURPOSES = {WALK: "walk", VELOCITY: "velocity", GOAL: "goal", TERRAIN: "terrain", IMITATE: "imitate"}
"""Of each task's shipped policies."""


@dataclass(frozen=True)
class Choice:
    """How a ``run`` is to be walked, at ``speed`` m/s. ``notes`` say where it goes beyond the policy's training."""

    run: Run
    body: Body
    task: str
    policy: WalkPolicy
    tuning: Tuning
    speed: float
    notes: list[str]


def choose(run: Run, task: str | None = None) -> Choice:
    """The task, unless it is given, and the policy for a run. What no policy can do is refused.

    A body's one shipped policy serves every option. A policy from before ``legs`` and ``human`` were mended gets the
    anatomy that it learned on.
    """
    body, preset, notes = load_body(run.body or "walker"), run.preset, []
    if run.policy and f"{run.body}_v1" in ALIASES and not load_walk_policy(run.policy, body).soft:
        run = replace(run, body=f"{run.body}_v1")
        body, notes = load_body(str(run.body)), [f"{Path(str(run.policy)).stem} learned on {run.body}, and walks that."]
    tuning = preset if isinstance(preset, Tuning) else read_preset(preset, body) if preset else Tuning()
    speed = tuning.speed if run.speed is None else run.speed
    uneven = run.terrain is not None and parse_lane(run.terrain).kind != "flat"
    needed = IMITATE if run.imitate else TERRAIN if uneven else None
    if task and needed not in (None, task):
        raise SinewError(f"{task}: a terrain or a recording needs {needed}.")
    purpose = task or needed or VELOCITY
    policy = load_walk_policy(run.policy or shipped_policy(body, PURPOSES[purpose]), body)
    if policy.plan:
        if purpose not in (VELOCITY, TERRAIN):
            raise SinewError(f"{policy.path}: a predicted gait has strides of its own, and cannot run {purpose}.")
        speed = policy.plan.speed if run.speed is None and not preset else speed
        path, changes = supported_path(run.body or "walker")
        run, body, notes = replace(run, body=str(path)), load_body(path), notes + changes
    if not policy.joint_space and (task or needed or WALK) != WALK:
        raise SinewError(f"{policy.path}: a policy of {WALK}, which cannot run {purpose}.")
    if policy.joint_space and task == WALK:
        raise SinewError(f"{policy.path}: a policy of {VELOCITY} or a task built on it. {WALK} needs one of its own.")
    if purpose in (GOAL, TERRAIN) and build_rig(body).floating is None:
        raise SinewError(f"{run.body}: {purpose} needs a body that is free to move in every direction.")
    notes += [] if purpose == IMITATE else policy.check_speed(speed, "--speed")
    policy.check_sideways(run.sideways, "--sideways")
    frequency = run.cpg_frequency * tuning.frequency
    if policy.joint_space and not policy.action.get("balance") and frequency != 1:
        notes.append(f"{policy.path.stem} was trained at the CPG's own frequency, and may resist a change.")
    if policy.balances and not 1 / RETUNING <= frequency <= RETUNING:
        notes.append(f"{policy.path.stem} was trained from {1 / RETUNING:g} to {RETUNING:g} times the CPG's frequency.")
    if policy.balances and uneven and speed > FASTEST_ON_TERRAIN:
        notes.append(
            f"{policy.path.stem} was trained up to {FASTEST_ON_TERRAIN:g} m/s on terrain, and may fall at {speed:g}."
        )
    if not (run.policy or policy.balances) and purpose in (GOAL, TERRAIN, IMITATE):
        notes.append(f"{body.name} has no policy for {purpose}, and walks by {policy.path.stem}.")
    return Choice(run, body, purpose if policy.joint_space else WALK, policy, tuning, speed, notes)
