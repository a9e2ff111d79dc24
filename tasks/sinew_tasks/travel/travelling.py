"""A running travel task: the environment with a policy in the loop."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import torch

from sinew.anatomy.library import load_body
from sinew.anatomy.rig.articulation import build_rig
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew_tasks.launch import open_env
from sinew_tasks.locomotion.policy import WalkPolicy
from sinew_tasks.locomotion.walking import Walk, running_cfg
from sinew_tasks.travel.ground import terrain_cfg
from sinew_tasks.travel.policy import load_travel_policy, shipped_policy
from sinew_tasks.travel.recordings import gait_of
from sinew_tasks.travel.settings import GOAL, IMITATE, TERRAIN, TravelSettings

STOPPING = 2.3
"""The stops that begin this many radians into a step, or later, topple least."""
LONGEST_LANE = 300.0
"""In metres."""


class Travel(Walk):
    """N instances on command. ``speeds`` are the least and the greatest that the policy was trained at, in m/s."""

    drive: Any
    goal: Any

    def __init__(self, env: Any, policy: WalkPolicy, speeds: tuple[float, float], runway: float) -> None:
        self.speeds, self._runway, self._grid = speeds, runway, env.scene.env_origins.clone()
        super().__init__(env, policy)
        if self.drive.terrain:
            self.enter_lane(0)

    def enter_lane(self, lane: int) -> None:
        """Start every instance afresh, near the beginning of one of the terrain's lanes."""
        terrain, origins = self.drive.terrain, self.env.scene.env_origins
        origins[:, 0] = self._grid[:, 0] - self._grid[:, 0].min() + self._runway
        origins[:, 1] = self._grid[:, 1] + terrain.center(lane)
        origins[:, 2] = terrain.height(origins[:, :2])
        self.origins = origins.cpu().numpy().copy()
        self.reset()

    def set_goal(self, speed: Any, turn: Any = 0.0) -> None:
        """Ask for ``speed`` m/s while turning left at ``turn`` rad/s: numbers, or one for each instance, (N,)."""
        self.goal.hold(speed, turn)

    def furnish(self, recording: Recording) -> Recording:
        points = getattr(self.goal, "point", None)
        markers = None if points is None else torch.nn.functional.pad(points, (0, 1)).cpu().numpy()
        return replace(recording, terrain=self.drive.terrain, markers=markers)


def _lay_terrain(cfg: Any, lanes: Sequence[str], settings: TravelSettings, seconds: float) -> float:
    """Lay lanes so large that no instance reaches an edge. Returns how far along them to start, in metres."""
    cfg.scene.env_spacing = 2.5 if settings.num_envs <= 64 else 1.2
    crowd, way = cfg.scene.env_spacing * (settings.num_envs**0.5 + 2), 1.1 * settings.speed * seconds
    circle = min(2.5 * settings.speed / abs(settings.turn), way) if settings.turn else 0.0
    runway = 3.0 + circle
    length, width = runway + crowd + (circle or way) + 3.0, crowd + 2 * (circle or 0.2 * way) + 6.0
    if max(length, width) > LONGEST_LANE:
        raise SinewError(
            f"--terrain: this run needs over {LONGEST_LANE:g} m of ground. Give fewer --seconds or instances."
        )
    cfg.scene.ground = terrain_cfg(lanes, settings.seed, length, width)
    cfg.curriculum = cfg.terminations.left_lane = None
    return runway


@contextmanager
def open_travel(task: str, settings: TravelSettings, seconds: float, cases: Sequence[str] = ()) -> Iterator[Travel]:
    """Start a task for a run of ``seconds``. Bad files are refused before the simulator starts.

    ``cases`` are the lanes of ``Sinew-Terrain-v0``, or the recordings of ``Sinew-Imitate-v0``.
    """
    body = load_body(settings.body)
    policy, speeds = load_travel_policy(settings.policy or shipped_policy(task, body), body)
    if task != IMITATE and settings.speed > speeds[1]:
        raise SinewError(f"--speed {settings.speed}: this policy was trained up to {speeds[1]:g} m/s.")
    if task in (GOAL, TERRAIN) and build_rig(body).floating is None:
        raise SinewError(f"{settings.body}: {task} needs a body that is free to move in every direction.")
    for recording in cases if task == IMITATE else ():
        gait_of(recording)
    cfg = running_cfg(task, settings, policy)
    if not settings.rough_start:
        cfg.events.start.params = {"angle": 0.005, "speed": 0.02, "heading": 0.02}
    action, wanted = cfg.actions.cpg, cfg.commands.goal
    action.left_scale, action.right_scale = settings.cpg_left, settings.cpg_right
    wanted.resampling_time_range, wanted.stopping = (1e9, 1e9), STOPPING
    if task == GOAL:
        wanted.speed, wanted.distance = (settings.speed,) * 2, (5.0, 5.0)
    else:
        wanted.speed, wanted.turn = (settings.speed,) * 2, (settings.turn,) * 2
        wanted.standing, wanted.straight, wanted.turning_speed = 0.0, 0.0, 100.0
    runway = _lay_terrain(cfg, cases, settings, seconds) if task == TERRAIN else 0.0
    if task == IMITATE:
        action.recordings = list(cases)
    with open_env(task, cfg) as env:
        yield Travel(env, policy, speeds, runway)
