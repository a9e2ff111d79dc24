"""What a human of a world can be told to do."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import torch

from sinew.anatomy.builtin import ALIASES
from sinew.anatomy.kinematics import Array, position_and_rotation
from sinew.anatomy.rig.articulation import root_frames
from sinew.behaviors.bones import BONES, FINGERS, FOREARMS, THIGHS
from sinew.behaviors.directed import Directed
from sinew.behaviors.expressing import Expression
from sinew.behaviors.orders import gestures, handling, poise, seating, travel
from sinew.behaviors.orders.action import Action
from sinew.behaviors.orders.director import CONTROL, Director
from sinew.behaviors.performing import Performing
from sinew.behaviors.saying import Saying
from sinew.control.imitation.reading import read_reference
from sinew.control.locomotion.policy import WalkPolicy, load_walk_policy, shipped_policy
from sinew.control.locomotion.settings import StartNoise
from sinew.control.locomotion.walker import Walker
from sinew.control.prediction.support import supported
from sinew.control.state import InitialState
from sinew.errors import SinewError
from sinew.motion.gait.footing import has_soft_soles
from sinew.motion.reading import TrialCfg
from sinew.motion.scene.props import SKULL
from sinew.rotations import about_vertical
from sinew_tasks.launch import RANGES
from sinew_tasks.rollout.body import SimulatedBody
from sinew_tasks.scripting.readings import Readings, Values
from sinew_tasks.scripting.targets import Target, Targets


class Verbs(Readings):
    """Each verb returns an :class:`Action` at once, and takes the place of the last. Stepping the world carries it out.

    Those of the head and the face run alongside the rest. A target is one for all copies, or a list with one for each.
    """

    def __init__(self, name: str, body: SimulatedBody, places: Array, targets: Targets) -> None:
        super().__init__(name, body, partial(targets.floor_under, places[:, :3, 3]))
        self._places, self._targets, self._steps = places, targets, 0
        self._touches_itself = vars(body.robot.cfg.spawn)["contact"] == "all"
        self._director: Director | None = None
        self._face: Expression | None = None
        self._performing: Performing | None = None
        self._pausing: Action | None = None

    def stand(self) -> Action:
        """Stand, rising or stopping first if need be."""
        return self._directed("stand").order("stand", poise.stand)

    def walk(
        self, speed: Values = 1.3, turn: Values = 0.0, policy: str | Path | None = None, sideways: Values = 0.0
    ) -> Action:
        """Walk or run at ``speed`` m/s, turning left at ``turn`` rad/s and stepping left at ``sideways`` m/s.

        ``policy`` is a file, or a shipped policy's name. By default it is the one in use, or else the one that
        ``sinew walk`` would choose. A human who has no order, or another policy, starts in mid-stride where the stage
        put it. Any other sets off from where it is. The action ends then, and the walk goes on.
        """
        speeds, turns = self._values("speed", speed), self._values("turn", turn)
        walker, body = self._walker, self._body.rig.body
        if not turns.abs().max() <= RANGES["turn"][1]:
            raise SinewError(f"{self._name}: turn {turns.abs().max():g}: must be within {RANGES['turn'][1]:g} rad/s.")
        if walker and (policy is None or str(policy) in (str(walker.policy.path), walker.policy.path.stem)):
            chosen = walker.policy
        else:
            chosen, walker = load_walk_policy(policy or shipped_policy(body), body), None
        if chosen.plan and (changes := supported(body)[1]):
            raise SinewError(f"{self._name}: {chosen.path} walks a changed body, as `sinew walk` does. {changes[0]}")
        aside = self._values("sideways speed", sideways)
        chosen.check_sideways(aside.abs().max().item() - 1e-6 * aside.any().item(), f"{self._name}: sideways")
        if not (walker or chosen.soft) and f"{body.name}_v1" in ALIASES and has_soft_soles(self._body.rig):
            warnings.warn(f"{self._name}: {chosen.path.stem} learned on the body {body.name}_v1.", stacklevel=2)
        if not (walker or chosen.balances or chosen.plan) and self._touches_itself:
            advice = 'may trip over its own feet, which did not collide as it learned. Try open_world(contact="own").'
            warnings.warn(f"{self._name}: {chosen.path.stem} {advice}", stacklevel=2)
        for each in {round(speeds.min().item(), 6), round(speeds.max().item(), 6)}:
            for note in chosen.check_speed(each, f"{self._name}: speed"):
                warnings.warn(f"{self._name}: {note}", stacklevel=2)
        director = self._director if walker and self._director else self._new_director(chosen)
        steering = torch.stack([speeds, turns, aside], dim=1).cpu().numpy()
        if director.body:
            return director.order("walk", lambda agent: travel.walk(agent, *steering[agent.index]))
        director.cancel("it was interrupted by walk", "body")
        director.steering[:] = steering
        director.command()
        if walker is None:
            self._put_in_place()
        return self._at_once("walk")

    def go_to(self, place: Values, heading: Values | None = None) -> Action:
        """Walk round what is in the way to ``place``, which is x and y, and stand there facing ``heading`` radians."""
        places = self._values("place", place, 2).double().cpu().numpy()
        headings = [math.nan] * len(places) if heading is None else self._values("heading", heading).tolist()
        return self._directed("go_to").order("go_to", lambda it: travel.go_to(it, places[it.index], headings[it.index]))

    def perform(self, motion: str | Path, cfg: TrialCfg | None = None) -> Action:
        """Follow a BVH, marker or coordinate file, which ``cfg`` says more of. Afterwards it stands, if it can.

        As a first order it starts in the motion's first frame, where the stage put it. Otherwise it stands first, and
        takes a second to come to that pose. The action fails where the body cannot follow, and says why.
        """
        if not isinstance(motion, str | Path):
            raise SinewError(f'{self._name}: perform takes a motion file, such as "dance.bvh".')
        body, fresh = self._body, not self._steps and self._director is None
        reference = read_reference(body.rig.body, motion, cfg)
        for note in reference.notes:
            warnings.warn(f"{self._name}: {note}", stacklevel=2)
        origins, headings = self._start_frames()
        performing = Performing(body, reference, origins, joining=not fresh)
        self._stop_performing("it was interrupted by perform")
        self._pausing = self.stand() if self._director and self._balances() else None
        if not self._pausing:
            self._dismiss("it was interrupted by perform")
        if fresh:
            first = performing.imitator.course.at(0 * headings).pose
            performing.imitator.headings[:] = headings = headings - first[:, 3]
            performing.imitator.origins -= about_vertical(first[:, :3] * self._tensor((1.0, 1.0, 0.0)), headings)
            body.place(torch.arange(body.count, device=body.device), performing.imitator.start())
            body.sim.forward()
        self._performing = performing
        return performing.action

    def look_at(self, target: Target | None) -> Action:
        """Keep head and eyes on a target, or with None let them rest. The action ends once they are on it."""
        things = [None] * len(self._origins) if target is None else self._targets.find(target, self._name)
        return self._directed("look_at", True).order(
            "look_at", lambda it: gestures.look_at(it, things[it.index]), "head"
        )

    def reach(self, target: Target, hand: str | None = None) -> Action:
        """Touch a target from where it stands, with the forefinger of the ``left``, ``right`` or nearer hand."""
        side, things = self._sides(hand).start, self._targets.find(target, self._name)
        return self._directed("reach", True).order("reach", lambda it: gestures.reach(it, things[it.index], side))

    def pick_up(self, target: Target) -> Action:
        """Walk to a prop, and lift it between the hands."""
        things = self._targets.find(target, self._name)
        return self._directed("pick_up", True).order("pick_up", lambda it: handling.pick_up(it, things[it.index]))

    def put_down(self, point: Values) -> Action:
        """Carry what it holds to ``point``, which is x, y and z on the surface that is to bear it, and set it there."""
        points = self._values("point", point, 3).double().cpu().numpy()
        return self._directed("put_down", True).order("put_down", lambda it: handling.put_down(it, points[it.index]))

    def let_go(self) -> Action:
        """Open its hands, as when a robot has hold of what they held, and lower them."""
        return self._directed("let_go", True).order("let_go", handling.let_go)

    def sit(self, target: Target) -> Action:
        """Walk to a chair, a bench or whatever has a seat, and sit on the front of it."""
        things = self._targets.find(target, self._name, solid=True)
        return self._directed("sit", True).order("sit", lambda it: seating.sit(it, things[it.index]))

    def express(self, levels: Mapping[str, Values]) -> Action:
        """Make a face, from levels of 0 to 1 of emotions, action units or muscles, as in ``{"joy": 0.8}``.

        It takes the place of the last, so ``{}`` relaxes the face. The action ends at once.
        """
        self._check_skull("express")
        if not (isinstance(levels, Mapping) and all(isinstance(name, str) for name in levels)):
            raise SinewError(f'{self._name}: express takes levels by name, such as {{"joy": 0.8}}.')
        self._expression().aim({name: self._values(f"level of {name}", each) for name, each in levels.items()})
        return self._at_once("express")

    def say(self, sound: str | Path, speech_model: bool = True) -> Action:
        """Speak a ``sound`` file, the same in all copies, over the face's expression. The action ends with the sound.

        Without the ``speech_model``, which is downloaded once, the lips follow the sound's formants.
        """
        self._check_skull("say")
        if not isinstance(sound, str | Path):
            raise SinewError(f'{self._name}: say takes a sound file, such as "hello.wav".')
        face, action = self._expression(), Action("say", len(self._origins), self._body.device)
        saying = Saying(Path(sound), face.muscles, speech_model, self._time, action, self._body.device)
        for note in saying.warnings:
            warnings.warn(f"{self._name}: {note}", stacklevel=2)
        self._hush("it was interrupted by say")
        face.said.append(saying)
        return action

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

    def _balances(self) -> bool:
        """Whether it has a policy that can stand."""
        body = self._body.rig.body
        with suppress(SinewError):
            return (self._walker.policy if self._walker else load_walk_policy(shipped_policy(body), body)).balances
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
            self._performing = None
            self._dismiss("it was interrupted by perform")
            self._performing = performing
        ended = performing.action.done
        performing.drive(self._actuator.excitation)
        if performing.action.done and not ended and self._balances():
            self.stand()

    def _dismiss(self, reason: str) -> None:
        self._stop_performing(reason)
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
        policy = self._walker.policy if self._walker else load_walk_policy(shipped_policy(body), body)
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
