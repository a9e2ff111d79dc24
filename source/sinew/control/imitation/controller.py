"""The imitation controller: from a body's state and its place in a course, to its muscles' excitations."""

import torch
from torch import Tensor

from sinew.anatomy.body import GRAVITY
from sinew.control.imitation.biped import CENTER, FEET, PELVIS, Biped
from sinew.control.imitation.course import LEAD, Course, Row
from sinew.control.imitation.feet import foot_errors
from sinew.control.imitation.forces import Forces
from sinew.control.imitation.momentum import centroidal, times
from sinew.control.imitation.priorities import Priorities
from sinew.control.imitation.recruitment import Recruitment
from sinew.control.imitation.regulator import INPUTS
from sinew.control.imitation.support import STEP
from sinew.control.motor.mechanics import ROOT, Mechanics, joint_gears
from sinew.control.motor.pools import Signals
from sinew.control.motor.senses import Senses
from sinew.control.state import BodyState, InitialState
from sinew.rotations import about_vertical, from_euler
from sinew.tensors import floats

NUDGES = INPUTS + 3
"""The regulator's inputs, each swinging foot's height, and the tempo."""
_HOP, _TEMPO = 0.015, 0.05
"""A unit of the last two kinds, in metres and as a share."""
_PLANNED, _EXPECTED = 0.58, 0.39
"""The shares of the course's acceleration and of the last QP's with which the state is foreseen."""
_FASTEST_STEP = 2.0
"""In m/s."""
_SLACK, _RESYNC = 0.03, 0.4
"""A body that will land over so many metres too low hurries its course, and makes that up in so many seconds."""


class Imitator:
    """Makes N instances of a biped follow a course. Call :meth:`step` every ``STEP`` seconds.

    Attributes:
        origins: The places (N, 3) in the world from which the course is measured, and the ``headings`` (N,) of its x.
        steps: How far each instance has come, (N,).
        nudge: Corrections to add to the controller's own, each about as large as 1, (N, ``NUDGES``).
        joint_error: As of the last step: the landmarks' mean error relative to the pelvis, and the ``pelvis_error``,
            in metres; and the regulator's ``value``; each (N,).
    """

    def __init__(self, state: BodyState, biped: Biped, course: Course, origins: Tensor) -> None:
        count, device, columns, body = state.count, state.device, biped.columns, state.rig.body
        self.course, self.origins = course, origins.clone()
        self.model = model = Mechanics(state.whole, columns, biped.sites, count, device, state.armature)
        model.pose[:, len(ROOT) :] = floats(body.default_pose[biped.places], device)
        model.update()
        self._senses = Senses(state, columns, self.origins, model, Signals.zeros(count, 0, len(body.muscles), device))
        strength = floats(biped.strength, device)
        self._muscles = Recruitment(state.muscles.dynamics, body.muscle_names, biped.parts, columns, strength)
        self._priorities = Priorities(biped, model)
        self._forces = Forces(biped, model, self._muscles, self._priorities.legs)
        self._soles = floats(biped.sides[:, None] == [0, 1], device)
        self._rest, self._gears = joint_gears(state, columns)
        self.headings, self.steps = self._senses.headings, torch.zeros(count, dtype=torch.long, device=device)
        self.nudge, self._offsets = torch.zeros(count, NUDGES, device=device), torch.zeros(count, 2, 2, device=device)
        self._early, self.joint_error, self.pelvis_error, self.value = torch.zeros(4, count, device=device)

    def memory(self) -> list[Tensor]:
        """All that it carries from one step to the next, each (N, ...). Write them in place to clone an instance."""
        own = self.steps, self.nudge, self._early, self._offsets, self.model.pose
        solved = self._muscles.problems["duals"], self._muscles.problems["shares"], self._muscles.moments
        return [*own, *solved, self._forces.duals, self._forces.acceleration]

    def start(self) -> InitialState:
        """Begin again, and give the course's first state. Put the body there."""
        for each in self.memory():
            each.zero_()
        row, model = self.course.at(self._early), self.model
        model.speed[:] = row.speed - LEAD * row.acceleration
        model.pose[:] = row.pose - LEAD * model.speed
        model.update()
        pose, speed, velocity = model.pose.clone(), model.speed[:, len(ROOT) :], model.velocity[:, PELVIS]
        pose[:, 3] += self.headings
        place = torch.cat([about_vertical(pose[:, :3], self.headings) + self.origins, from_euler(pose[:, 3:6])], dim=1)
        velocity = torch.cat([about_vertical(each, self.headings) for each in velocity.split(3, dim=1)], dim=1)
        joints, tone = torch.addmm(self._rest, pose[:, len(ROOT) :], self._gears), 0 * self._muscles.excitation + 0.05
        return InitialState(joints, speed @ self._gears, tone, (place, velocity))

    def join(self, biped: Biped) -> None:
        """Move the course, which has not begun, to start under each instance's feet and face as it does."""
        row, model = self.course.at(self._early), self.model
        self._senses.update()
        self.headings += model.pose[:, 3] - row.pose[:, 3]
        self._senses.update(model=False)
        model.points[:, FEET] = row.points
        model.update()
        shift = (model.position[:, FEET] - row.foot_position).mean(dim=1)
        shift[:, 2] = (model.position[:, biped.spheres, 2] - floats(biped.radii, shift.device)).amin(dim=1)
        self.origins += about_vertical(shift, self.headings)

    def step(self) -> Tensor:
        """The excitations (N, M) to hold for the next step."""
        model, muscles, row = self.model, self._muscles, self.course.at(self.steps + self._early)
        self._foresee(row)
        error, (matrix, holding) = model.pose - row.pose, centroidal(model)
        error[:, 3:6] = torch.remainder(error[:, 3:6] + torch.pi, 2 * torch.pi) - torch.pi
        self._offsets.lerp_((model.position[:, FEET] - row.foot_position)[..., :2], row.planted[..., None])
        state = (
            model.position[:, CENTER] - row.center,
            times(row.turning, error),
            times(matrix, model.speed) - row.momentum,
        )
        state = torch.cat([*state, self._offsets.flatten(1), torch.ones_like(error[:, :1])], dim=1)
        asked = times(row.gains, state) + times(row.inputs, self.nudge[:, :INPUTS])
        stepping = asked[:, 6:].view(-1, 2, 2).clamp(-_FASTEST_STEP, _FASTEST_STEP) * (1 - row.planted[..., None])
        self._offsets += STEP * stepping

        feet = foot_errors(model, row, self._offsets, stepping, _HOP * self.nudge[:, INPUTS:-1])
        wanted = self._priorities.weigh(row, matrix, asked[:, :6] - holding, (error, model.speed - row.speed), feet)
        muscles.speed[:] = model.speed + wanted.easing
        muscles.foresee.run()
        self._forces.solve(row, wanted)
        muscles.recruit.run()

        misses = model.position[:, self.course.sites] - self.course.targets[self.steps.clamp(max=self.course.steps - 1)]
        strayed = misses[:, :2].mean(dim=1, keepdim=True)
        self.joint_error, self.pelvis_error = (misses - strayed).norm(dim=2).mean(dim=1), strayed[:, 0].norm(dim=1)
        self.value = (state * times(row.value, state)).sum(dim=1)
        self._keep_time(row)
        return muscles.excitation

    def planned_loads(self) -> Tensor:
        """The body weights that the left and the right foot should bear now, (N, 2)."""
        return self.course.at(self.steps + self._early - LEAD / STEP).bearing @ self._soles

    def _foresee(self, row: Row) -> None:
        """Put the model where the body will be when its muscles answer."""
        model = self.model
        self._senses.update(model=False)
        change = LEAD * (_PLANNED * row.acceleration + _EXPECTED * self._forces.acceleration.clamp(-300.0, 300.0))
        model.pose += LEAD * (model.speed + change / 2)
        model.speed += change
        model.points[:, FEET] = row.points
        model.update()

    def _keep_time(self, row: Row) -> None:
        seconds, height = row.landing.unbind(1)
        drop, rise = self.model.position[:, CENTER, 2] - height + _SLACK, self.model.velocity[:, CENTER, 2]
        falling = (rise + (rise.square() + 2 * GRAVITY * drop).clamp(min=0.0).sqrt()) / GRAVITY
        hurry = (seconds / falling.clamp(min=0.005) - 1).clamp(0.0, 1.5)
        catching_up = (-self._early * STEP / _RESYNC).clamp(-0.15, 0.15)
        self._early += torch.where(seconds > 0, hurry, catching_up) + _TEMPO * self.nudge[:, -1]
        self.steps += 1
