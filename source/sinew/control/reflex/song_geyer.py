"""The reflex walker of Song and Geyer (2015), in the form that Song gave it in 2019 for eleven muscles a leg.

It has no clock. Each leg is in stance or swing by the load on its foot, and ten modules of reflexes excite its muscles.
"""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import torch
from torch import Tensor, relu

from sinew.control.reflex.parameters import SCALES

MUSCLES = (
    *("abd", "add", "iliopsoas", "glut_max", "hamstrings"),
    *("rect_fem", "vasti", "bifemsh", "gastroc", "soleus", "tib_ant"),
)
"""The order of a leg's muscles. The paper calls them HAB, HAD, HFL, GLU, HAM, RF, VAS, BFSH, GAS, SOL and TA."""
TONE = 0.01
CONTACT = 0.1
"""A leg is in stance while it bears more than this share of body weight."""


@dataclass(frozen=True)
class Senses:
    """What the right and left leg of N instances feel, each (N, 2), in radians, rad/s and m/s.

    Args:
        lean: The trunk's, forwards; and ``lean_rate``.
        roll: The trunk's, towards this leg's side; and ``roll_rate``.
        speed: The pelvis's, forwards; ``drift`` is its speed towards the other leg's side.
        hip: The inner angle, pi when straight and less when flexed; and ``hip_rate``.
        knee: Likewise; and ``knee_rate``.
        ankle: Pi / 2 when square, and more when the toes point.
        adduction: The hip's.
        load: The foot's vertical ground force, in body weights.
        forces: Each of ``MUSCLES``, over its maximum isometric force, (N, 2, 11).
    """

    lean: Tensor
    lean_rate: Tensor
    roll: Tensor
    roll_rate: Tensor
    speed: Tensor
    drift: Tensor
    hip: Tensor
    hip_rate: Tensor
    knee: Tensor
    knee_rate: Tensor
    ankle: Tensor
    adduction: Tensor
    load: Tensor
    forces: Tensor

    @property
    def leg(self) -> Tensor:
        """The paper's alpha: the line from hip to ankle, pi / 2 under the trunk and less ahead of it."""
        return self.hip - self.knee / 2

    @property
    def leg_rate(self) -> Tensor:
        return self.hip_rate - self.knee_rate / 2

    def force(self, muscle: str) -> Tensor:
        return self.forces[..., MUSCLES.index(muscle)]


def inner_angles(hip_flexion: Tensor, knee_angle: Tensor, ankle_angle: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The paper's hip, knee and ankle from OpenSim's, in which hip flexion, knee extension and toes up are positive."""
    return math.pi - hip_flexion, math.pi + knee_angle, math.pi / 2 - ankle_angle


class SpinalReflexes:
    """The controller of N instances, each with its own ``parameters`` (N, P) in the order of ``SCALES``.

    Attributes:
        stance: Whether each leg is on the ground, (N, 2).
        flexing: Whether a swinging leg is still bending its knee, (N, 2). After that it is ``holding`` the knee until
            it passes its target, ``braking`` from just before the target, and ``waiting`` to land once it turns back.
    """

    def __init__(self, parameters: Tensor, senses: Senses) -> None:
        """Take up a stride wherever ``senses`` find it."""
        self._p = SimpleNamespace(**dict(zip(SCALES, parameters.T.contiguous()[..., None], strict=True)))
        self.stance = senses.load > CONTACT
        self.flexing = ~self.stance & (senses.knee_rate < 0) & (senses.leg_rate < 0)
        self.holding = ~self.stance & ~self.flexing
        self.braking = self.waiting = torch.zeros_like(self.stance)

    def __call__(self, senses: Senses) -> Tensor:
        """Move on to ``senses``, and give the excitations of ``MUSCLES``, (N, 2, 11)."""
        target = self._p.leg_angle - self._p.leg_angle_per_speed * senses.speed - senses.lean
        behind = senses.leg - target
        self._follow_phases(senses, behind)
        # In double support the hind leg passes from stance to swing control as the other takes the load.
        hind = self.stance & self.stance.flip(1) & (behind > behind.flip(1))
        handover = hind * senses.load.flip(1)
        support, swing = self.stance * senses.load, handover + ~self.stance
        excitations = [
            *self._hip_frontal(senses, support, swing),
            *self._thigh(senses, target, behind, support, swing, handover),
            *self._ankle(senses),
        ]
        return (TONE + torch.stack(excitations, dim=-1)).clamp(TONE, 1.0)

    def _follow_phases(self, senses: Senses, behind: Tensor) -> None:
        swinging = senses.load <= CONTACT
        flexing = swinging & (self.flexing | self.stance)
        flexed, reaching = flexing & (senses.knee < self._p.knee_flexed), swinging & ~flexing
        self.stance, self.flexing = ~swinging, flexing & ~flexed
        self.holding = flexed | (reaching & self.holding & (behind >= 0))
        self.braking = reaching & (self.braking | (behind < self._p.braking_margin))
        self.waiting = self.braking & (self.waiting | (senses.leg_rate > 0))

    def _hip_frontal(self, s: Senses, support: Tensor, swing: Tensor) -> list[Tensor]:
        """HAB and HAD right the trunk (module 3) and place the foot (6)."""
        p = self._p
        tip, inside = s.roll - p.roll, s.adduction - (p.adduction + p.adduction_per_speed * s.drift - s.roll)
        hab = support * relu(-p.hab3_p * tip - p.hab3_d * s.roll_rate) + swing * relu(p.hab6_p * inside)
        had = support * relu(p.had3_p * tip + p.had3_d * s.roll_rate) + swing * relu(-p.had6_p * inside)
        return [hab, had]

    def _thigh(
        self, s: Senses, target: Tensor, behind: Tensor, support: Tensor, swing: Tensor, handover: Tensor
    ) -> list[Tensor]:
        """HFL, GLU, HAM, RF, VAS and BFSH.

        In stance they bear weight (1), spare the knee (2) and right the trunk (3). In swing they drive the leg (6),
        bend the knee (7), hold it (8), stop the leg (9) and hold it ready (10).
        """
        p, leg_rate = self._p, s.leg_rate
        bearing, tip = self.stance.float() - handover, s.lean - p.lean
        overextension, knee_error = s.knee - p.knee_straight, s.knee - p.knee_landing
        hip_error = s.hip - (target + p.knee_landing / 2)

        hfl3 = support * relu(-p.hfl3_p * tip - p.hfl3_d * s.lean_rate)
        hfl6 = swing * relu(p.hfl6_p * behind + p.hfl6_d * leg_rate)
        hfl10 = self.waiting * relu(p.hfl10_p * hip_error)
        glu3 = support * relu(p.glu3_p * tip + p.glu3_d * s.lean_rate)
        glu6 = swing * relu(-p.glu6_p * behind - p.glu6_d * leg_rate)
        glu10 = self.waiting * relu(-p.glu10_p * hip_error)
        ham9 = self.braking * relu(p.ham9_p * (p.braking_margin - behind))
        rf1 = bearing * relu(p.rf1_force * s.force("rect_fem"))
        rf8 = self.holding * relu(-p.rf8_d * s.knee_rate)
        vas1 = bearing * relu(p.vas1_force * s.force("vasti"))
        vas2 = bearing * relu(p.vas2_p * overextension)
        vas10 = self.waiting * relu(-p.vas10_p * knee_error)
        bfsh2 = bearing * relu(p.bfsh2_p * overextension)
        bfsh7 = (handover + self.flexing) * relu(p.bfsh7_p * (s.knee - p.knee_flexed) - p.bfsh7_d * leg_rate)
        bfsh8 = self.holding * relu(p.bfsh8_d * (s.knee_rate - p.bfsh8_speed) * behind)
        bfsh9 = relu(p.bfsh9_ham * (ham9 - p.bfsh9_threshold))
        bfsh10 = self.waiting * relu(p.bfsh10_p * knee_error)
        return [
            hfl3 + hfl6 + hfl10,
            glu3 + glu6 + glu10,
            p.ham3_glu * glu3 + ham9,
            rf1 + rf8,
            vas1 - vas2 + vas10,
            bfsh2 + bfsh7 + bfsh8 + bfsh9 + bfsh10,
        ]

    def _ankle(self, s: Senses) -> list[Tensor]:
        """GAS and SOL push in step with their own force (2, 1), and TA lifts the toes unless SOL pushes (5)."""
        p = self._p
        gas2 = self.stance * relu(p.gas2_force * s.force("gastroc"))
        sol1 = self.stance * relu(p.sol1_force * s.force("soleus"))
        return [gas2, sol1, relu(p.ta5_p * (s.ankle - p.ankle_raised)) - relu(p.ta5_sol * sol1)]
