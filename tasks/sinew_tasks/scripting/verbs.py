"""What a human of a world can be told to do."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import torch

from sinew.anatomy.builtin import ALIASES
from sinew.behaviors.orders import gestures, handling, poise, seating, travel
from sinew.behaviors.orders.action import Action
from sinew.behaviors.performing import Performing
from sinew.behaviors.saying import Saying
from sinew.control.imitation.reading import read_reference
from sinew.control.locomotion.policy import load_walk_policy, shipped_policy
from sinew.control.prediction.support import supported
from sinew.errors import SinewError
from sinew.motion.gait.footing import has_soft_soles
from sinew.motion.reading import TrialCfg
from sinew.rotations import about_vertical
from sinew_tasks.launch import RANGES
from sinew_tasks.scripting.driving import Driving
from sinew_tasks.scripting.readings import Values
from sinew_tasks.scripting.targets import Target


class Verbs(Driving):
    """Each verb returns an :class:`Action` at once, and takes the place of the last. Stepping the world carries it out.

    Those of the head and the face run alongside the rest. A target is one for all copies, or a list with one for each.
    """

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
