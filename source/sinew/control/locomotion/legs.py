"""What a walking controller senses of the legs, worked out once a step."""

from functools import partial
from typing import Self

import torch

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.rig.articulation import Link
from sinew.anatomy.sides import feet
from sinew.control.state import BodyState
from sinew.errors import SinewError
from sinew.motion.gait.cycles import LANDED, LIFTED
from sinew.motion.gait.footing import soles
from sinew.motion.scene.terrain import Terrain
from sinew.rotations import about_vertical, rotate
from sinew.tensors import floats

SHORTEST_SWING = 0.15
"""A foot that lands sooner than this after lifting, in seconds, has bounced and not stepped."""
WILDEST = 500.0
"""No speed of a sound instance comes near this, in m/s or rad/s."""


class LegState:
    """The legs of N instances. Vectors are in the heading's axes: x forwards, y left, z up. Sides are right, left.

    Args:
        names: The L coordinates to read.
        trunk: The link whose lean and spin are read. A pelvis under a flexible back wobbles too much to balance by.
        dt: The seconds between two calls of :meth:`advance`.
        ground: A terrain, or the height of level ground in metres.

    Attributes:
        position: The pelvis in the world, (N, 3); ``heading`` (N,) is its angle about z.
        lean: The horizontal part of the trunk's own up axis, (N, 2), and its ``spin`` (N, 3).
        velocity: The pelvis's, (N, 3).
        angles: (N, L), and ``speeds`` (N, L).
        feet: Their positions from the pelvis, (N, 2, 3).
        ground_force: In body weights, (N, 2, 3). It is ``foot_weights`` (2, S) times the body's contact forces.
        slip: The speed at which each sole slides where it touches the ground, in m/s, (N, 2).
        stepped: Whether each foot came down from a swing in this step, (N, 2).
        alternated: Whether one did, and the step before was the other foot's, (N,).
        exploded: Whether the simulation has broken down, (N,). Such an instance reads as zeros.
        fresh: Whether it has yet to move since its reset, (N,).
    """

    def __init__(
        self, state: BodyState, names: list[str], pelvis: Link, trunk: Link, dt: float, ground: Terrain | float
    ) -> None:
        self._state, self._dt, self._ground, self.names, self.pelvis = state, dt, ground, names, pelvis
        sides, spheres, joints = feet(state.rig), soles(state.rig), [*state.coordinates, None]
        for link in {*sides[0], *sides[1]} - set(state.sensed):
            raise SinewError(f"scene.feet.prim_path: the contact sensor must cover the foot {next(iter(link.bones))}.")
        tensor, links = partial(floats, device=state.device), state.links
        self._pelvis, self._trunk, self._ankles = links[pelvis], links[trunk], [links[side[0]] for side in sides]
        self._joints = tensor([joints.index(name if name in joints else None) for name in names]).long()
        self.foot_weights = tensor([[link in side for link in state.sensed] for side in sides])
        self.foot_weights /= state.rig.body.mass * GRAVITY
        self._sphere_sides = tensor([[sphere[0] == side for side in (0, 1)] for sphere in spheres])
        self._sphere_links = tensor([links[sphere[1]] for sphere in spheres]).long()
        self._centers, self._radii = (tensor([sphere[field] for sphere in spheres]) for field in (2, 3))
        # A rigid sole touches the ground without sinking into it.
        self._touch = tensor([0.0 if sphere[4] else 0.003 for sphere in spheres])
        self._axes, self._swing = tensor([[1, 0, 0], [0, 0, 1]]), torch.zeros(state.count, 2, device=state.device)
        self._last_side = torch.full((state.count,), -1, device=state.device)
        self.fresh, self._stale = self._last_side < 0, True
        self.stepped, self.alternated = self._swing > 0, ~self.fresh

    def reset(self, instances: torch.Tensor, airborne: torch.Tensor) -> None:
        """Start K instances afresh; ``airborne`` (K, 2) says which feet are in mid-swing."""
        self._swing[instances], self._last_side[instances] = airborne * SHORTEST_SWING, -1
        self.fresh[instances], self._stale = True, True

    def advance(self) -> None:
        """Read the body after a step."""
        self.fresh[:] = False
        self._read()
        self._find_footsteps()

    def now(self) -> Self:
        """Itself, read again if an instance has been reset."""
        if self._stale:
            self._read()
        return self

    def ground_height(self, places: torch.Tensor) -> torch.Tensor:
        """In metres (...), at ``places`` (..., 2) in the world."""
        ground = self._ground
        return ground.height(places) if isinstance(ground, Terrain) else torch.full_like(places[..., 0], ground)

    def _read(self) -> None:
        body, self._stale = self._state, False
        poses, motions, angles, speeds = states = [body.link_poses(), body.link_velocities(), *body.joints()]
        # The sensor still holds the old episode's forces until the physics steps.
        forces = body.contact_forces().masked_fill(self.fresh[:, None, None], 0.0)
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
        velocity, spin = motions[:, self._pelvis, None, :3], motions[:, self._trunk, None, 3:]
        vectors = axes[:, 1:], velocity, spin, ankles, self.foot_weights @ forces
        local = about_vertical(torch.cat(vectors, dim=1), -self.heading)
        self.lean, self.velocity, self.spin = local[:, 0, :2], local[:, 1], local[:, 2]
        self.feet, self.ground_force = local[:, 3:5], local[:, 5:]
        self.angles, self.speeds = (torch.nn.functional.pad(each, (0, 1))[:, self._joints] for each in (angles, speeds))
        self.slip = self._sliding(poses[:, self._sphere_links], motions[:, self._sphere_links])

    def _sliding(self, poses: torch.Tensor, motions: torch.Tensor) -> torch.Tensor:
        lowest = rotate(poses[..., 3:], self._centers)
        lowest[..., 2] -= self._radii
        ground = self.ground_height(poses[..., :2] + lowest[..., :2])
        depth = (ground + self._touch - poses[..., 2] - lowest[..., 2]).clamp(min=0)
        sliding = (motions[..., :3] + torch.linalg.cross(motions[..., 3:], lowest))[..., :2].norm(dim=-1)
        return (depth * sliding) @ self._sphere_sides / (depth @ self._sphere_sides + 1e-6)

    def _find_footsteps(self) -> None:
        down = self.ground_force[..., 2] > torch.where(self._swing > 0, LANDED, LIFTED)
        self.stepped = down & (self._swing >= SHORTEST_SWING)
        self._swing = (self._swing + self._dt) * ~down
        side, landed = self.stepped[:, 1].long(), self.stepped.any(dim=1)
        self.alternated = landed & (side != self._last_side)
        self._last_side = torch.where(landed, side, self._last_side)
