"""The imitation controller."""

import numpy as np
import torch
import warp as wp

from sinew.anatomy.body import GRAVITY
from sinew.control.imitation.centroidal import centroidal
from sinew.control.imitation.course import Course
from sinew.control.imitation.figure import CENTER, FEET, PELVIS, Figure
from sinew.control.imitation.recruitment import Recruitment
from sinew.control.imitation.settings import ImitationCfg
from sinew.control.motor.mechanics import Mechanics
from sinew.control.motor.pools import Signals
from sinew.control.motor.senses import Senses
from sinew.control.qp.allocation import Problem, new_problem, solve_qp
from sinew.control.qp.teams import team_size
from sinew.control.state import BodyState, InitialState
from sinew.launches import Launches
from sinew.rotations import about_vertical, from_euler, inverse, multiply
from sinew.tensors import floats

wp.set_module_options({"enable_backward": False})


@wp.kernel
def _solve(problem: Problem) -> None:
    instance, _ = wp.tid()
    solve_qp(problem, instance)


def _times(matrix, vector):
    return (matrix @ vector[..., None])[..., 0]


class Imitator:
    def __init__(self, state: BodyState, figure: Figure, origins: torch.Tensor, cfg: ImitationCfg) -> None:
        self.state, self.figure, self.origins, self.cfg = state, figure, origins, cfg
        count, device, columns, body = state.count, state.device, figure.columns, state.rig.body
        self.model = model = Mechanics(state.whole, columns, figure.sites, count, device, state.armature)
        self.senses = Senses(state, columns, origins, model, Signals.zeros(count, 0, len(body.muscles), device))
        self.strength = floats(figure.strength, device)
        self.muscles = Recruitment(state.muscles.dynamics, body.muscle_names, figure.parts, columns, self.strength, cfg.horizon)
        self.muscles.tone[:] = cfg.tone
        self.muscles.reserve[:] = cfg.reserve * self.strength
        self.rows = torch.zeros(count, dtype=torch.long, device=device)
        self.offsets, self.acceleration = torch.zeros(count, 2, 2, device=device), torch.zeros_like(model.pose)
        self.radii, self.sides = floats(figure.radii, device), torch.tensor(figure.sides, device=device)
        self.low, self.high = floats(figure.low, device), floats(figure.high, device)
        self.cone = floats([(cfg.friction * x, cfg.friction * y, 1.0) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))], device)
        self.joints = len(columns) - 6
        model.pose[:, 6:] = floats(body.default_pose[figure.places], device)
        model.update()
        self.mass = float(model.inertia[0, 0, 0])
        self.legs = model.jacobian[0, self.figure.spheres].any(dim=2).any(dim=0)
        self.direct = [(at, [columns.index(name) for name in part.joints], len(part.muscles)) for at, part in enumerate(figure.parts) if self.legs[columns.index(part.joints[0])]]
        self.boxed = torch.tensor([at for at in range(6, len(columns)) if not any(at in each[1] for each in self.direct)], dtype=torch.long)
        self.pulls = sum(each[2] for each in self.direct) + len(self.boxed)
        problem, self.qp = new_problem([(len(columns), self.pulls + 4 * len(figure.radii))] * count, device)
        self.solve = Launches(device).add(_solve, (count, team_size(device)), [problem])
        self.levers = torch.zeros(count, len(columns), self.pulls + 4 * len(figure.radii) + 1, device=device)
        self.levers[:, self.boxed, torch.arange(self.pulls - len(self.boxed), self.pulls)] = self.strength[self.boxed]
        self.eye = torch.eye(len(columns), device=device)
        light = torch.where(self.legs, torch.where(model.inertia[0].diagonal() < 0.06, cfg.light_foot, cfg.light_leg), cfg.light)
        light[:6] = cfg.light_root
        self.light = torch.diag(light)
        self.nudge = torch.zeros(count, 12, device=device)
        rig = state.rig
        poses = np.tile(body.default_pose, (self.joints + 1, 1))
        poses[:, figure.places] = np.eye(self.joints + 1, self.joints, -1)
        order = [[joint.coordinate.name for joint in rig.joints].index(name) for name in state.coordinates]
        positions = floats(rig.joint_positions(poses)[:, order], device)
        self.rest_joints, self._gears = positions[0], positions[1:] - positions[0]

    def follow(self, course, landmarks):
        self.course, self.marks = course, [self.figure.landmarks[name] for name in landmarks]

    def memory(self):
        count = len(self.rows)
        own = [self.muscles._solved[name].view(count, -1) for name in ("duals", "shares")]
        return [self.rows, self.offsets, self.acceleration, self.model.pose, self.qp["duals"], self.muscles.moments, self.nudge, *own]

    def start(self, instances: torch.Tensor, rows: torch.Tensor) -> InitialState:
        self.rows[instances], self.offsets[instances], self.acceleration[instances] = rows, 0.0, 0.0
        now, model = self.course.at(rows), self.model
        speed = now.speed - self.cfg.lead * now.acceleration
        pose = now.pose - self.cfg.lead * speed
        model.pose[instances], model.speed[instances] = pose, speed
        model.update()
        self.muscles.moments[instances] = self.nudge[instances] = 0.0
        self.qp["duals"][instances] = 0.0
        root = torch.cat([pose[:, :3] + self.origins[instances], from_euler(pose[:, 3:6])], dim=1), model.velocity[instances, PELVIS]
        activation = torch.full_like(self.muscles.excitation[instances], 0.05)
        return InitialState(torch.addmm(self.rest_joints, pose[:, 6:], self._gears), speed[:, 6:] @ self._gears, activation, root)

    def step(self) -> torch.Tensor:
        cfg, model, muscles, now = self.cfg, self.model, self.muscles, self.course.at(self.rows.clamp(max=len(self.course.pose) - 1))
        self.senses.update(model=False)
        self.measured = model.pose.clone()
        ahead = model.speed + cfg.lead * (cfg.foresight * now.acceleration + cfg.smith * self.acceleration.clamp(-300, 300))
        model.pose += 0.5 * cfg.lead * (model.speed + ahead)
        model.speed[:] = ahead
        model.points[:, FEET] = now.points
        model.update()
        error = model.pose - now.pose
        error[:, 3:6] = torch.remainder(error[:, 3:6] + torch.pi, 2 * torch.pi) - torch.pi
        lag = model.speed - now.speed

        # Momentum and footsteps
        matrix, holding = centroidal(model)
        misplaced = model.position[:, FEET] - now.foot_position
        self.offsets[:] = torch.lerp(self.offsets, misplaced[..., :2], now.planted[..., None])
        state = [model.position[:, CENTER] - now.center, _times(now.matrix, error), _times(matrix, model.speed) - now.momentum]
        self.x = state = torch.cat([*state, self.offsets.flatten(1), torch.ones_like(lag[:, :1])], dim=1)
        self.asked = asked = _times(now.gains, state) + _times(now.inputs, self.nudge[:, :10])
        self.value = (state * _times(now.value, state)).sum(dim=1)
        misses = model.position[:, self.marks] - now.targets
        strayed = misses[:, :2].mean(dim=1, keepdim=True)
        self.joint_error, self.pelvis_error = (misses - strayed).norm(dim=2).mean(dim=1), strayed[:, 0].norm(dim=1)
        stepping = asked[:, 6:].view(-1, 2, 2).clamp(-2.0, 2.0) * (1 - now.planted[..., None])
        self.offsets += cfg.step * stepping
        misplaced[..., :2] -= self.offsets
        turn = multiply(model.rotation[:, FEET], inverse(now.foot_rotation))
        turn = 2 * turn[..., :3] * turn[..., 3:].sign()
        turn[..., 2] *= 1 - cfg.swivel * now.planted
        turn[..., :2] *= 1 - cfg.settle * now.flat[..., None]
        slip = model.velocity[:, FEET] - now.foot_velocity
        slip[..., :2] -= stepping
        # Soles sink under a load.
        misplaced[..., 2] -= now.planted * (misplaced[..., 2] + now.lift).clamp(max=0.0) + cfg.hop * self.nudge[:, 10:12] * (1 - now.planted)
        misplaced[..., 2] += now.load * (misplaced[..., 2] > 0) * cfg.press
        slip[..., 2] *= 1 - cfg.give * now.load
        self.foot_error = torch.cat([misplaced, turn], dim=2)
        feet = now.foot_rate - cfg.foot_stiffness * self.foot_error - cfg.foot_damping * slip - model.drift[:, FEET]

        posture = now.acceleration - cfg.stiffness * error - cfg.damping * lag
        metric = model.inertia / self.mass + self.light
        tasks = torch.cat([matrix, model.jacobian[:, FEET].transpose(2, 3).flatten(1, 2)], dim=1)
        weights = torch.empty_like(tasks[..., 0])
        weights[:, :3], weights[:, 3:6] = cfg.center_weight, cfg.spin_weight
        soles = weights[:, 6:].view(-1, 2, 6)
        soles[..., :3], soles[..., 3:] = (cfg.foot_weight + (cfg.stance_weight - cfg.foot_weight) * now.load)[..., None], (cfg.sole_weight + cfg.flat_weight * now.flat)[..., None]
        goals = torch.cat([asked[:, :6] - holding, feet.flatten(1)], dim=1)
        lever = cfg.pivot * now.lever
        tasks[:, 3:6] -= torch.linalg.cross(lever[..., None], tasks[:, :3], dim=1)
        goals[:, 3:6] -= torch.linalg.cross(lever, goals[:, :3], dim=1)
        weights[:, 2], weights[:, 5] = cfg.height_weight, cfg.yaw_weight
        # Stops
        soon = model.pose + 0.06 * lag
        beyond = soon - torch.clamp(soon, self.low, self.high)
        guard = cfg.guard * (beyond.abs() / 0.03).clamp(max=1.0) * self.legs
        weighted = tasks.mT * weights[:, None]
        hessian = metric + weighted @ tasks + guard[..., None] * self.eye
        gradient = _times(metric, posture) + _times(weighted, goals) - guard * beyond / 0.06 * 20
        root = torch.linalg.cholesky_ex(hessian)[0]

        easing = torch.cat([torch.zeros_like(holding), (-slip - self.foot_error / cfg.foot_creep).flatten(1)], dim=1)
        easing = _times(metric, -lag - error / cfg.creep) + _times(weighted, easing) - guard * beyond / 0.06
        easing = cfg.blend * torch.cholesky_solve(easing[..., None], root)[..., 0].clamp(-cfg.ease, cfg.ease)
        muscles.speed[:] = model.speed + easing
        muscles.foresee.run()
        bias = model.bias + model.damping * easing

        jacobian = model.jacobian[:, self.figure.spheres]
        under = jacobian[..., :3].clone()
        under[..., 0] -= self.radii[:, None] * jacobian[..., 4]
        under[..., 1] += self.radii[:, None] * jacobian[..., 3]
        edges = (under @ self.cone.T).transpose(1, 2).flatten(2) * (GRAVITY * self.mass)
        levers, qp, pulls, first = self.levers, self.qp, self.pulls, 0
        own = {name: muscles._solved[name].unflatten(0, (len(bias), -1)) for name in ("gains", "low", "high", "shares")}
        given = torch.zeros_like(bias)
        for part, joints, size in self.direct:
            span = slice(first, first := first + size)
            levers[:, joints, span] = own["gains"][:, part, : len(joints), :size] * muscles.reserve[joints, None]
            given[:, joints] = muscles.given[:, joints]
            for name, source in (("low", "low"), ("high", "high"), ("base", "shares")):
                qp[name][:, span] = own[source][:, part, :size]
        levers[..., pulls:-1], levers[..., -1] = edges, bias - given
        moved = torch.cholesky_solve(levers, torch.linalg.cholesky_ex(model.inertia)[0])
        gains = cfg.scale * root.mT @ moved
        qp["gains"][:] = gains[..., :-1]
        qp["wanted"][:] = gains[..., -1] + cfg.scale * torch.linalg.solve_triangular(root, gradient[..., None], upper=False)[..., 0]
        self.heights = heights = model.position[:, self.figure.spheres, 2] - self.radii
        near = (2 - 2 * heights / cfg.touch).clamp(0.0, 1.0) * now.load[:, self.sides]
        for name, moment, edge in (("low", muscles.least, 0 * near), ("high", muscles.most, near), ("base", muscles.moments, now.shares / 4)):
            qp[name][:, first:pulls] = (moment / self.strength)[:, self.boxed]
            qp[name][:, pulls:] = edge.repeat_interleave(4, dim=1)
        self.solve.run()
        muscles.moments[:] = given + _times(levers[..., :pulls], qp["shares"][:, :pulls])
        self.acceleration[:] = _times(moved[..., :-1], qp["shares"]) - moved[..., -1]
        self.given = _times(matrix, self.acceleration) + holding
        muscles.recruit.run()
        self.rows += 1
        return muscles.excitation
