"""What the terms read of a walking body, worked out once a step."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from sinew.anatomy.sides import feet
from sinew.errors import SinewError
from sinew.motion.gait.cycles import LANDED, LIFTED
from sinew.motion.gait.footing import GRAVITY, soles
from sinew.rotations import about_vertical, rotate

SHORTEST_SWING = 0.15
"""A foot that lands sooner than this after lifting, in seconds, has bounced and not stepped."""
WILDEST = 500.0
"""No speed of a sound instance comes near this, in m/s or rad/s."""


class Legs:
    """The state of N instances. Vectors are in the heading's axes: x forwards, y left, z up. Sides are right, left.

    Attributes:
        position: The pelvis in the world, (N, 3); ``heading`` (N,) is its angle about z.
        lean: The horizontal part of the trunk's own up axis, (N, 2), and its ``spin`` (N, 3).
        velocity: The pelvis's, (N, 3).
        angles: The reference's L coordinates, (N, L), and ``speeds`` (N, L).
        feet: Their positions from the pelvis, (N, 2, 3).
        ground_force: In body weights, (N, 2, 3).
        slip: The speed at which each sole slides where it touches the ground, in m/s, (N, 2).
        stepped: Whether each foot came down from a swing in this step, (N, 2).
        alternated: Whether one did, and the step before was the other foot's, (N,).
        exploded: Whether the simulation has broken down, (N,). Such an instance reads as zeros.

    Args:
        reference: Gives the ``pelvis`` link and the ``names`` of the coordinates to read. If it has a ``trunk``,
            that link's lean and spin are read: a pelvis under a flexible back wobbles too much to balance by.
        ground: The height (...) of the ground at places (..., 2), if it is not flat.
    """

    def __init__(self, env: Any, reference: Any, ground: Callable[[torch.Tensor], torch.Tensor] | None = None) -> None:
        self._ground = ground
        self._env, self._robot, self._sensor = env, env.scene["robot"], env.scene["feet"]
        muscles, device = self._robot.actuators["muscles"], env.device
        bodies = {link: self._robot.body_names.index(name) for link, name in muscles.links.items()}
        sides, spheres = feet(muscles.rig), soles(muscles.rig)
        names = [[muscles.links[link] for link in links] for links in sides]
        for name in {*names[0], *names[1]} - set(self._sensor.body_names):
            raise SinewError(f"scene.feet.prim_path: the contact sensor must cover the foot {name}.")
        joints = [*muscles.coordinates, None]

        def tensor(values: Any, dtype: torch.dtype = torch.float32) -> torch.Tensor:
            return torch.tensor(np.array(values), dtype=dtype, device=device)

        self._pelvis, self._ankles = bodies[reference.pelvis], [bodies[links[0]] for links in sides]
        self._trunk = bodies[getattr(reference, "trunk", reference.pelvis)]
        self._joints = tensor([joints.index(name if name in joints else None) for name in reference.names], torch.long)
        self._sensed = tensor([[name in side for name in self._sensor.body_names] for side in names])
        self._sensed /= muscles.body.mass * GRAVITY
        self._sphere_sides = tensor([[sphere[0] == side for side in (0, 1)] for sphere in spheres])
        self._sphere_links = tensor([bodies[sphere[1]] for sphere in spheres], torch.long)
        self._centers, self._radii = (tensor([sphere[field] for sphere in spheres]) for field in (2, 3))
        # A rigid sole touches the ground without sinking into it.
        self._touch = tensor([0.0 if sphere[4] else 0.003 for sphere in spheres])
        self._axes = tensor([[1, 0, 0], [0, 0, 1]])
        self._swing = torch.zeros(env.num_envs, 2, device=device)
        self._last_side = torch.full((env.num_envs,), -1, device=device)
        self._fresh = torch.ones(env.num_envs, dtype=torch.bool, device=device)
        self.stepped, self.alternated = self._swing > 0, ~self._fresh
        self._step, self._stale = env.common_step_counter, True

    def reset(self, instances: torch.Tensor, airborne: torch.Tensor) -> None:
        """Start K instances afresh; ``airborne`` (K, 2) says which feet are in mid-swing."""
        self._swing[instances], self._last_side[instances] = airborne * SHORTEST_SWING, -1
        self._fresh[instances], self._stale = True, True

    def now(self) -> "Legs":
        """Itself, brought up to date."""
        advanced = self._step != self._env.common_step_counter
        if advanced:
            self._step, self._fresh[:] = self._env.common_step_counter, False
        if advanced or self._stale:
            self._stale = False
            self._read()
        if advanced:
            self._find_footsteps()
        return self

    def peak_load(self) -> torch.Tensor:
        """The most that each foot bore in the physics steps of the sensor's history, in body weights, (N, 2)."""
        return (self._sensor.data.net_forces_w_history.torch[..., 2] @ self._sensed.T).amax(dim=1)

    def _read(self) -> None:
        data = self._robot.data
        states = [data.body_link_pose_w, data.body_link_vel_w, data.joint_pos, data.joint_vel]
        poses, motions, angles, speeds = states = [state.torch for state in states]
        # The sensor still holds the old episode's forces until the physics steps.
        forces = self._sensor.data.net_forces_w.torch.masked_fill(self._fresh[:, None, None], 0.0)
        rates = torch.cat([motions.flatten(1), speeds], dim=1).abs().amax(dim=1)
        self.exploded = ~((rates < WILDEST) & (poses.sum(dim=(1, 2)) + forces.sum(dim=(1, 2))).isfinite())
        if self.exploded.any():
            poses, motions, angles, speeds, forces = states = [each.clone() for each in (*states, forces)]
            for state in states:
                state[self.exploded] = 0.0
        pelvis = poses[:, self._pelvis]
        axes = rotate(poses[:, [self._pelvis, self._trunk], 3:], self._axes)
        self.position, self.heading = pelvis[:, :3].clone(), torch.atan2(axes[:, 0, 1], axes[:, 0, 0])
        ankles = poses[:, self._ankles, :3] - pelvis[:, None, :3]
        vectors = [
            axes[:, 1:],
            motions[:, self._pelvis, None, :3],
            motions[:, self._trunk, None, 3:],
            ankles,
            self._sensed @ forces,
        ]
        local = about_vertical(torch.cat(vectors, dim=1), -self.heading)
        self.lean, self.velocity, self.spin = local[:, 0, :2], local[:, 1], local[:, 2]
        self.feet, self.ground_force = local[:, 3:5], local[:, 5:]
        self.angles, self.speeds = (torch.nn.functional.pad(each, (0, 1))[:, self._joints] for each in (angles, speeds))
        self.slip = self._sliding(poses[:, self._sphere_links], motions[:, self._sphere_links])

    def _sliding(self, poses: torch.Tensor, motions: torch.Tensor) -> torch.Tensor:
        lowest = rotate(poses[..., 3:], self._centers)
        lowest[..., 2] -= self._radii
        ground = self._ground(poses[..., :2] + lowest[..., :2]) if self._ground else 0.0
        depth = (ground + self._touch - poses[..., 2] - lowest[..., 2]).clamp(min=0)
        sliding = (motions[..., :3] + torch.linalg.cross(motions[..., 3:], lowest))[..., :2].norm(dim=-1)
        return (depth * sliding) @ self._sphere_sides / (depth @ self._sphere_sides + 1e-6)

    def _find_footsteps(self) -> None:
        down = self.ground_force[..., 2] > torch.where(self._swing > 0, LANDED, LIFTED)
        self.stepped = down & (self._swing >= SHORTEST_SWING)
        self._swing = (self._swing + self._env.step_dt) * ~down
        side, landed = self.stepped[:, 1].long(), self.stepped.any(dim=1)
        self.alternated = landed & (side != self._last_side)
        self._last_side = torch.where(landed, side, self._last_side)
