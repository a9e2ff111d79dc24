"""What has a human's muscles at each step: a director, a performance, or nothing. And its face."""

from contextlib import suppress
from functools import partial

import numpy as np
import torch

from sinew.anatomy.kinematics import Array, position_and_rotation
from sinew.anatomy.rig.articulation import root_frames
from sinew.behaviors.bones import BONES, FINGERS, FOREARMS, THIGHS
from sinew.behaviors.directed import Directed
from sinew.behaviors.expressing import Expression
from sinew.behaviors.orders import poise
from sinew.behaviors.orders.action import Action
from sinew.behaviors.orders.director import CONTROL, Director
from sinew.behaviors.performing import Performing
from sinew.behaviors.saying import Saying
from sinew.control.locomotion.policy import WalkPolicy, load_walk_policy, shipped_policy
from sinew.control.locomotion.settings import StartNoise
from sinew.control.locomotion.walker import Walker
from sinew.control.state import InitialState
from sinew.errors import SinewError
from sinew.motion.scene.props import SKULL
from sinew_tasks.rollout.body import SimulatedBody
from sinew_tasks.scripting.readings import Readings
from sinew_tasks.scripting.targets import Targets


class Driving(Readings):
    """What the verbs set going, and hand the body from one to another."""

    def __init__(self, name: str, body: SimulatedBody, places: Array, targets: Targets) -> None:
        super().__init__(name, body, partial(targets.floor_under, places[:, :3, 3]))
        self._places, self._targets, self._steps = places, targets, 0
        self._touches_itself = vars(body.robot.cfg.spawn)["contact"] == "all"
        self._director: Director | None = None
        self._face: Expression | None = None
        self._performing: Performing | None = None
        self._pausing: Action | None = None

    @property
    def _time(self) -> float:
        return self._steps * self._body.physics_dt

    def _check_skull(self, verb: str) -> None:
        if SKULL not in self._body.rig.body.bone_index:
            raise SinewError(f"{self._name}: {verb} needs a body with a {SKULL}, such as human.")

    def _hush(self, reason: str) -> None:
        if self._face and self._face.said:
            self._face.said[-1].stop(self._time, reason)
            self._talk(self._face.said[-1])

    def _talk(self, saying: Saying) -> None:
        """Move on with its speech, and give the gestures to a neck that is under control."""
        saying.advance(self._time)
        if body := self._director and self._director.body:
            body.nod[:], body.glance[:] = (0.0, 0.0) if saying.action.done else (saying.turn, saying.glance)

    @property
    def _walker(self) -> Walker | None:
        return self._director.walker if self._director else None

    def _expression(self) -> Expression:
        self._face = self._face or Expression(len(self._origins), self._body.device)
        return self._face

    def _at_once(self, verb: str) -> Action:
        action = Action(verb, len(self._origins), self._body.device)
        action._end()
        return action

    def _new_director(self, policy: WalkPolicy) -> Director:
        self._dismiss("it was interrupted by walk")
        walker = Walker(self._body, policy, self._targets.underfoot(self._places[:, :3, 3]))
        self._director = Director(
            self._body, self._origins, walker, partial(self._targets.around, self._name), poise.stand
        )
        return self._director

    def _policy(self) -> WalkPolicy:
        """The one in use, or else the body's shipped one."""
        body = self._body.rig.body
        return self._walker.policy if self._walker else load_walk_policy(shipped_policy(body), body)

    def _balances(self) -> bool:
        """Whether it has a policy that can stand."""
        with suppress(SinewError):
            return self._policy().balances
        return False

    def _stop_performing(self, reason: str) -> None:
        if self._performing:
            self._performing.action._end(reason=reason)
        self._performing = self._pausing = None

    def _perform(self, performing: Performing) -> None:
        """Once it has come to a stand, perform for one physics step."""
        if (pausing := self._pausing) and not pausing.done:
            return
        if pausing:
            for copy, reason in enumerate(pausing.reasons):
                if reason:
                    performing.action._end(copy, reason)
            if performing.action.done:
                return self._stop_performing("")
            self._pausing = None
            self._drop_director("it was interrupted by perform")
        ended = performing.action.done
        performing.drive(self._actuator.excitation)
        if performing.action.done and not ended and self._balances():
            self._directed("stand").order("stand", poise.stand)

    def _dismiss(self, reason: str) -> None:
        self._stop_performing(reason)
        self._drop_director(reason)

    def _drop_director(self, reason: str) -> None:
        if self._director:
            self._director.restart(reason)
        self._director = None

    def _directed(self, verb: str, voluntary: bool = False) -> Director:
        """The director, with the voluntary behaviours if the body suits them. Once time runs, nothing is moved."""
        body, fresh = self._body.rig.body, self._director is None
        missing = [bone for bone in (*BONES, *FINGERS, *FOREARMS, *THIGHS) if bone not in body.bone_index]
        if voluntary and missing:
            raise SinewError(
                f"{self._name}: {verb} needs a whole body, such as human. {body.name} has no {missing[0]}."
            )
        policy = self._policy()
        if not policy.balances:
            raise SinewError(f"{self._name}: {verb} needs a policy that balances, and {policy.path.stem} does not.")
        if not self._pausing:
            self._stop_performing(f"it was interrupted by {verb}")
        director = self._director or self._new_director(policy)
        if director.body is None and not missing:
            director.body = Directed(self._body, self._origins, CONTROL * self._body.physics_dt, director.walker)
            if self._steps or not fresh:
                director.body.join()
        if fresh and self._steps:
            director.walker.take_over(torch.arange(len(self._origins), device=self._body.device))
        elif fresh:
            self._put_in_place()
        return director

    def _carry_on(self) -> None:
        """Excite the muscles for one physics step, if there is an order."""
        self._steps += 1
        if self._director:
            self._director.drive(self._actuator.excitation)
        if self._performing:
            self._perform(self._performing)
        if self._face:
            self._face.step(self._body.physics_dt)
        if self._face and self._face.said and not self._face.said[-1].action.done:
            self._talk(self._face.said[-1])

    def _restart(self) -> None:
        """Forget every order but a walk, and start again."""
        self._hush("the world was reset")
        self._stop_performing("the world was reset")
        self._steps, self._face = 0, None
        if self._director:
            self._director.restart("the world was reset")
        self._put_in_place()

    def _start_frames(self) -> tuple[torch.Tensor, torch.Tensor]:
        """Where the stage put the human on the floor of each copy, (N, 3), and its heading, (N,)."""
        origins = self._origins + self._tensor(self._targets.on_the_floor(self._places[:, :3, 3]))
        return origins, self._tensor(np.arctan2(self._places[:, 1, 0], self._places[:, 0, 0]))

    def _put_in_place(self) -> None:
        """Start at the human's place in the stage: in mid-stride, standing, or with no order limp."""
        body, robot, everyone = self._body, self._body.robot, torch.arange(len(self._origins), device=self._body.device)
        robot.reset()
        director, (origins, headings) = self._director, self._start_frames()
        standing = director.body if director and not director.steering.any() else None
        if standing:
            standing.origins[:], standing.controller.headings[:] = origins, headings
            start = standing.start(everyone)
        elif director:
            director.walker.command.direction[:] = headings
            noise = StartNoise() if director.steering.any() else StartNoise(0.0, 0.0, 0.0)
            start = director.walker.start(everyone, origins, noise)
        else:
            place = position_and_rotation(self._places @ root_frames(self._body.rig, self._body.rig.body.default_pose))
            pose, rest = self._tensor(np.hstack(place)), body.default_joints()
            pose[:, :3] += self._origins
            start = InitialState(rest, 0 * rest, torch.zeros_like(self._actuator.activation), (pose, 0 * pose[:, :6]))
        body.place(everyone, start)
        body.sim.forward()
        if standing:
            standing.placed(everyone)
        elif director and director.body:
            director.body.join()
            director.command()
