"""Holding a thing in both hands."""

from collections.abc import Sequence

import torch
import warp as wp

from sinew.anatomy.rig.contact.segments import lineage
from sinew.behaviors.bones import BONES, FOREARMS
from sinew.behaviors.grips import GRIP, Grips, hold
from sinew.behaviors.standing import CHEST, Standing
from sinew.control.motor.mechanics import Site
from sinew.control.state import BodyState
from sinew.launches import Launches
from sinew.tensors import bound

PALMS = slice(-2, None)
"""Their sites."""
PALM = (0.02, 0.025)
"""The point that presses is this far from the base of the middle metacarpal, towards the palm and the fingers, m."""
ARMS = {
    "shoulder_elv": (0.4, 4.0),
    "elv_angle": (0.3, 0.3),
    "shoulder_rot": (0.0, 0.3),
    "elbow_flexion": (1.0, 1.0),
    "pro_sup": (0.0, 0.3),
    "flexion": (-0.3, 0.6),
    "deviation": (0.1, 2.0),
}
"""The angle that each coordinate of a mended arm in use keeps near, in radians, and the weight of that.

The elbows stay a little out. Against the ribs, the pectorals would be too short to squeeze a narrow thing.
"""
BENDING = {"knee_angle": 0.12, "flex_extension": 0.67}
"""The share of its weight that the posture keeps, of what bends to bring the hands to a place in the room."""


class Holding(Standing):
    """Call :meth:`glide` to change the grip, and :meth:`hold` each step, after the other goals are written.

    Attributes:
        grip: The values of ``GRIP`` now, (N, G).
        pressure: The force that each hand feels along the squeeze, in newtons, (N, 2).
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        controller, lines, forearms = self.controller, lineage(state.rig), list(map(state.rig.link_of, FOREARMS))
        self.grip, self.pressure, self._contacts = (
            self.zeros(len(GRIP)),
            self.zeros(2),
            self.zeros(len(state.sensed), 3),
        )
        self._glides = {name: self.zeros(len(GRIP)) for name in ("start", "end", "began")} | {"lasts": self.grip + 1}
        self._yielding = {"give": self.zeros(), "trim": self.zeros(), "pitch": self.zeros(2), "splay": self.zeros(2, 3)}
        arms, posture, weight, bending = self.easy["posture"] * 0 + self.tensor([[0.0], [0.0], [0.0], [1.0]])
        for name, (angle, own) in ARMS.items():
            at = self.both(name)
            arms[at], posture[at], weight[at] = 1.0, angle, own
        for name, share in BENDING.items():
            bending[self.both(name)] = share
        hands = self.tensor([[arm in lines.get(link, ()) for link in state.sensed] for arm in forearms])
        tables = {"arms": arms, "hands": hands, "relaxed": self.fingers.shape[0].clone()}
        (x, y, _), self._hanging = controller.ik.solve()[1][0, [CHEST, -1]].tolist()
        tables |= {"posture": posture, "weight": weight, "bending": bending, "contacts": self._contacts}
        tables |= {"headings": controller.headings, "sag": controller.sag, "shape": self.fingers.shape}
        grips = bound(
            Grips, self, chest=wp.vec3(x, y, 0.0), body_mass=self.body.mass, **tables, **self._glides, **self._yielding
        )
        inputs = [grips, controller.ik.aim.state, self.actual.state, self.goals.arrays()]
        self._holding = Launches(state.device).add(hold, state.count, inputs)

    def sites(self) -> Sequence[Site]:
        ways = zip(BONES[5:], (1, -1), strict=True)
        places = (self.placement(bone)[:3, 3] + (0.0, way * PALM[0], -PALM[1]) for bone, way in ways)
        return [*super().sites(), *map(self.site_at, BONES[5:], places)]

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        for each in (self.grip, self.pressure, self._glides["start"], self._glides["end"], *self._yielding.values()):
            each[instances] = 0.0

    def hanging(self) -> dict[str, float]:
        """The place of a grip with the arms at ease."""
        x, half, z = self._hanging
        return {"x": x, "y": 0.0, "z": z, "yaw": 0.0, "half": half}

    def glide(self, instance: int, seconds: float, **grip: float) -> None:
        """Take some values of an instance's ``GRIP`` smoothly to new ones."""
        at, values = [GRIP.index(name) for name in grip], self.tensor([*grip.values()])
        if not seconds:
            self.grip[instance, at] = values
        own = {
            "start": self.grip[instance, at],
            "end": values,
            "began": self.time[instance],
            "lasts": max(seconds, 1e-6),
        }
        for name, value in own.items():
            self._glides[name][instance, at] = value

    def hold(self) -> None:
        """Write the goals of the palms, the arms and the fingers, and load the model with what the hands bear."""
        torch.nan_to_num(self.state.contact_forces(), out=self._contacts)
        self._holding.run()
