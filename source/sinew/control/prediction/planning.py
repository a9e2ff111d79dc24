"""A body's strides of least effort at several speeds, and the variations of them that a search may mix in."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sinew.anatomy.body import LOAD, Body
from sinew.anatomy.kinematics import Array
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.sides import opposites, sides
from sinew.control.locomotion.joint_space.musculature import study_muscles
from sinew.control.locomotion.joint_space.plan import Cycle, Plan
from sinew.control.locomotion.settings import JointSpaceCfg
from sinew.control.prediction.least_effort import LeastEffort
from sinew.control.prediction.supply import Supply, joint_springs
from sinew.motion.gait.bursts import usual_activations
from sinew.motion.gait.consistency import made_consistent
from sinew.motion.gait.footing import link_frames
from sinew.motion.gait.recorded import load_gait
from sinew.motion.gait.stride import SAMPLES, Stride, fit_stride, sketch_walk, stride_of
from sinew.motion.gait.stride_pose import Poser

LEG = 0.83
"""The lengths, speeds and times here are for a hip this far above its ankle, in metres. They grow with a leg as
dynamic similarity has it (Alexander and Jayes 1983)."""
SPEEDS, AROUND = (0.6, 0.95, 1.3, 1.65), (0.75, 1.0, 1.25)
"""Those of the strides of a body that may choose, in m/s; or else their shares of the speed that is asked."""
ANCHORS = {1.0: 12, 0.4: 8, 0.15: 8}
"""How firmly the optimisation holds to the recorded stride as it lets go, and its steps at each stage."""
FURTHER = 3
"""The steps of each variation."""
CLEARANCE = 0.035
"""Of the sole in mid-swing, in metres."""
BURSTS = 0.75
"""The share of people's usual bursts of activity that the excitations start nearest to."""
NUDGES = {"hip_flexion": 0.07, "hip_adduction": 0.07, "knee_angle": 0.06, "ankle_angle": 0.08}
"""The moments by which a variation differs in stance, in N m/kg. In swing they are ``SWING`` of these."""
SWING = {"hip_flexion": 0.6, "hip_adduction": 0.4, "knee_angle": 0.5, "ankle_angle": 0.15}
MOMENTS = (0.1, 0.42, 0.8)
"""The phases about which they are added: early stance, late stance and swing."""


def is_symmetric(body: Body) -> bool:
    """Whether both sides have the same muscles, masses and springs, to a tenth."""
    kinds = (
        (body.muscles, ("max_isometric_force", "optimal_fiber_length", "fatigue")),
        (body.bones, ("mass",)),
        (body.coordinates, ("stiffness",)),
    )
    for parts, names in kinds:
        others = opposites([part.name for part in parts])
        values = np.array([[getattr(part, name) for name in names] for part in parts])
        if not np.allclose(values, values[others], rtol=0.1):
            return False
    paired = [*body.muscle_names, *(name for name in body.bone_index if name.startswith(LOAD))]
    return all(side or not {"r", "l"} & set(name.split("_")) for name, side in zip(paired, sides(paired), strict=True))


class Planner:
    """Plans for one body, from the recorded gait and the settings of a shipped policy's ``cfg``.

    Its strides lie about ``speed`` m/s, or else cover all the speeds of a walk.
    """

    def __init__(self, body: Body, cfg: JointSpaceCfg, speed: float | None) -> None:
        rig = build_rig(body)
        self.body, self.cfg, self.poser, self.supply = body, cfg, Poser(rig, leg_joints(rig)), Supply(body, SAMPLES)
        self.size, gait = self.poser.legs.length / LEG, load_gait(cfg.gait)
        self.gait = replace(gait, period=gait.period * self.size**0.5, speed=gait.speed * self.size**0.5)
        standing = fit_stride(self.poser, self.gait, 0.0, consistent=True).poses[:1]
        places = [
            link_frames(rig, link, standing)[0, :2, 3]
            for link in (self.poser.legs.pelvis, *(each[0] for each in self.poser.feet))
        ]
        self.stance = (np.mean(places[1:], axis=0) - places[0]).tolist()

        speeds = np.multiply(AROUND, speed) if speed else np.multiply(SPEEDS, self.size**0.5)
        self._fits = [fit for each in speeds for fit in self._optima(round(float(each), 3))]
        strides = [self._stride(each) for each in self._fits]
        self._pose = strides[len(strides) // 2].poses.mean(axis=0)
        self._known = study_muscles(self.poser, self._pose, True)
        self._cycles = [self._cycle(each) for each in strides]

    def _optima(self, speed: float) -> Iterator[LeastEffort]:
        sketch = sketch_walk(self.poser, self.gait, speed, CLEARANCE * self.size)
        fit = LeastEffort(self.poser, self.supply, made_consistent(self.poser, sketch, False))
        for anchor, steps in ANCHORS.items():
            yield (fit := fit.loosened(anchor, steps))

    def _stride(self, fit: LeastEffort) -> Stride:
        return stride_of(self.poser, fit.result(fit.unknowns))

    def _cycle(self, stride: Stride, bursts: float = BURSTS, nudge: Array | float = 0.0) -> Cycle:
        """The stride with its excitations, for moments that are greater by ``nudge`` (S, C)."""
        known, moments = self._known, stride.moments - joint_springs(self.body, stride.poses)[0] + nudge
        usual = usual_activations(self.body, SAMPLES) * np.clip(stride.speed / 1.2, 0.0, 1.3)
        cycle = stride.poses, stride.period, known.columns, moments[:, known.columns], known.reserve
        sharing = self.supply.share(*cycle, 5, None, known.tone, bursts * usual - self.cfg.sparing)
        return Cycle(stride, self.supply.excitations(sharing.activations, stride.period, self.cfg.lead))

    def _bumps(self, role: str, phase: float, group: tuple[int, ...]) -> Array:
        """A smooth rise to 1 and back (S, C) in the role's angle, about a ``phase`` of each side in the ``group``."""
        legs, bumps = self.poser.legs, np.zeros((SAMPLES, len(self.body.coordinates)))
        for side in group:
            place, phases = legs.places(role)[side], 2 * np.pi * (np.arange(SAMPLES) / SAMPLES - phase - side / 2)
            bumps[:, self.poser.columns[place]] = legs.signs[place] * np.exp(2.5 * (np.cos(phases) - 1))
        return bumps

    def _variations(self, fit: LeastEffort, base: Cycle, groups: list[tuple[int, ...]]) -> Iterator[Cycle]:
        """Each is about as far from ``base`` as is worth trying at first. The sides in a group change together."""
        sketch, unchanged = fit.sketch, self._cycle(self._stride(fit.varied(FURTHER)))
        others = [
            fit.varied(FURTHER, period=0.96 * sketch.period),
            fit.varied(FURTHER, width=sketch.width + 0.02),
            fit.varied(FURTHER, (np.tile(self.poser.forwards / SAMPLES, (SAMPLES, 1)), 0.04)),
        ]
        for group in groups:
            others.append(fit.varied(FURTHER, gaps=sketch.gaps * (1 + 0.4 * np.isin([0, 1], group))))
            for role, phase, change in (
                ("knee_angle", 0.15, -0.05),
                ("knee_angle", 0.42, -0.05),
                ("ankle_angle", 0.0, 0.04),
                ("ankle_angle", 0.45, 0.04),
                ("ankle_angle", 0.82, 0.04),
            ):
                bumps = self._bumps(role, phase, group)
                others.append(fit.varied(FURTHER, (bumps / np.abs(bumps).sum(), change)))
        # Further steps move a stride even with no change, and that is no part of a variation.
        yield from (base.shifted(np.ones(1), [self._cycle(self._stride(each))], unchanged) for each in others)
        yield self._cycle(base.stride, bursts=BURSTS + 0.3)
        for role in (role for role in NUDGES if role in self.poser.legs.roles):
            for phase, group in ((phase, group) for phase in MOMENTS for group in groups):
                size = NUDGES[role] * self.body.mass * (SWING[role] if phase > 0.6 else 1.0)
                yield self._cycle(base.stride, nudge=size * self._bumps(role, phase, group))

    def proposals(self) -> Plan:
        """Every stride as a variation of the first, by speed and then by ``ANCHORS``, so that each can be tried."""
        first = self._cycles[0]
        return Plan([first], first.stride.speed, self._pose, self.stance, self.size, self._cycles)

    def plan(self, speed: int, anchor: int, symmetric: bool) -> Plan:
        """The strides of one ``anchor``, and variations of that at one ``speed``, both given by their places.

        Unless ``symmetric``, each leg varies alone.
        """
        at, count = speed * len(ANCHORS) + anchor, len(ANCHORS)
        base, (firmest, *_, loosest) = self._cycles[at], self._cycles[at - anchor : at - anchor + count]
        variations = [base.shifted(np.array([0.25]), [loosest], firmest)]
        variations += self._variations(self._fits[at], base, [(0, 1)] if symmetric else [(0,), (1,)])
        return Plan(
            self._cycles[anchor::count], base.stride.speed, self._pose, self.stance, self.size, variations, speed
        )
