"""Which task and policy a walk gets."""

from dataclasses import dataclass

from sinew.anatomy.body import Body
from sinew.anatomy.library import load_body
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.locomotion.policy import WalkPolicy, load_walk_policy, shipped_policy
from sinew.control.locomotion.presets import Tuning, read_preset
from sinew.errors import SinewError
from sinew.motion.scene.lanes import parse_lane
from sinew_tasks.launch import Run

WALK, VELOCITY = "Sinew-Walk-v0", "Sinew-Velocity-v0"
GOAL, TERRAIN, IMITATE = "Sinew-Goal-v0", "Sinew-Terrain-v0", "Sinew-Imitate-v0"
PURPOSES = {WALK: "walk", VELOCITY: "velocity", GOAL: "goal", TERRAIN: "terrain", IMITATE: "imitate"}
"""Of each task's shipped policies."""
WALK_TURN = 0.25
"""The fastest turn that the policies of ``Sinew-Walk-v0`` were trained for, in rad/s."""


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

    A body gets its policy for the terrain, the recording or level ground. A CPG that is retuned gets the body's policy
    of ``Sinew-Walk-v0``, which learned to follow one, provided that it also learned the speed and the turn.
    """
    body, preset = load_body(run.body or "walker"), run.preset
    tuning = preset if isinstance(preset, Tuning) else read_preset(preset, body) if preset else Tuning()
    speed = tuning.speed if run.speed is None else run.speed
    uneven = run.terrain is not None and parse_lane(run.terrain).kind != "flat"
    needed = IMITATE if run.imitate else TERRAIN if uneven else None
    if task and needed not in (None, task):
        raise SinewError(f"{task}: a terrain or a recording needs {needed}.")
    purpose = task or needed or VELOCITY
    policy = load_walk_policy(run.policy or shipped_policy(body, PURPOSES[purpose]), body)
    retuned = preset is not None or (run.cpg_frequency, run.cpg_amplitude) != (1, 1)
    if retuned and not (task or needed or run.policy) and run.cpg_left == run.cpg_right == 1:
        policy = _follower(body, speed, run.turn) or policy
    if not policy.joint_space and (task or needed or WALK) != WALK:
        raise SinewError(f"{policy.path}: a policy of {WALK}, which cannot run {purpose}.")
    if policy.joint_space and task == WALK:
        raise SinewError(f"{policy.path}: a policy of {VELOCITY} or a task built on it. {WALK} needs one of its own.")
    if purpose in (GOAL, TERRAIN) and build_rig(body).floating is None:
        raise SinewError(f"{run.body}: {purpose} needs a body that is free to move in every direction.")
    notes = [] if purpose == IMITATE else policy.check_speed(speed, "--speed")
    if policy.joint_space and run.cpg_frequency * tuning.frequency != 1:
        notes.append(f"{policy.path.stem} was trained at the CPG's own frequency, and may resist a change.")
    if not run.policy and purpose in (GOAL, TERRAIN, IMITATE) and not policy.path.stem.startswith(PURPOSES[purpose]):
        notes.append(f"{body.name} has no policy for {purpose}, and walks by {policy.path.stem}.")
    return Choice(run, body, purpose if policy.joint_space else WALK, policy, tuning, speed, notes)


def _follower(body: Body, speed: float, turn: float) -> WalkPolicy | None:
    """The body's shipped policy of ``Sinew-Walk-v0``, if it has one that was trained for this speed and turn."""
    try:
        policy = load_walk_policy(shipped_policy(body, "walk"), body)
    except SinewError:
        return None
    return policy if policy.speeds[0] <= speed <= policy.speeds[1] and abs(turn) <= WALK_TURN else None
