"""A CPG fitted to one gait's excitations. The policy scales each muscle's oscillator, and adds a reflex to it."""

from collections.abc import Iterable

import torch
import warp as wp
from torch import Tensor

from sinew.anatomy.sides import mirror_signs, opposites
from sinew.control.cpg.oscillators import fit_weights
from sinew.control.locomotion.arrays import OTHER
from sinew.control.locomotion.command import VelocityCommand
from sinew.control.locomotion.controller import CpgController, Observation
from sinew.control.locomotion.legs import LegState
from sinew.control.locomotion.muscle_space import kernels, observations
from sinew.control.locomotion.muscle_space.reference import ReferenceCycle
from sinew.control.locomotion.settings import MuscleSpaceCfg, StartNoise
from sinew.control.locomotion.starts import Noise, Starts
from sinew.control.locomotion.tracking import TrackingErrors
from sinew.control.policy_file import Metadata
from sinew.control.state import BodyState
from sinew.launches import Launches
from sinew.motion.gait.recorded import load_gait
from sinew.motion.scene.floors import Underfoot
from sinew.tensors import bound

STORED = ("frequency_gain", "amplitude_gain", "reflex_gain", "rhythm_gain")
"""The numbers of the config that a policy brings with it."""


class MuscleSpaceController(CpgController):
    """An action has an amplitude and a reflex for each muscle."""

    SCALES = {"muscle_forces": 0.001}  # noqa: RUF012
    GENTLE_START = StartNoise(0.01, 0.05, 0.05)
    cfg: MuscleSpaceCfg

    def __init__(
        self, cfg: MuscleSpaceCfg, state: BodyState, command: VelocityCommand, dt: float, ground: Underfoot = 0.0
    ) -> None:
        self.gait, names, muscles = load_gait(cfg.gait), state.rig.body.muscle_names, state.muscles
        self.cycle = cycle = ReferenceCycle(self.gait, state.rig, state.coordinates, state.device)
        weights = fit_weights(torch.tensor(self.gait.curves("excitations", names, 200)).float())
        legs, joints = LegState(state, cycle.names, cycle.pelvis, cycle.pelvis, dt, ground), len(cycle.names)
        errors = TrackingErrors(state, cycle.reference(), [1.0] * joints, [OTHER] * joints, ())
        super().__init__(cfg, state, command, dt, ground, legs, errors, weights[None], len(names))
        self._blend = torch.ones(state.count, 2, device=state.device)
        inputs = [self._walk, self.gait.speed, self.gait.period, wp.from_torch(self._blend)]
        self._pacing = Launches(state.device).add(kernels.choose_stride, state.count, inputs)
        tables = {name: cycle.growing(name) for name in ("joint_pos", "joint_slope", "root_pose", "root_slope")}
        self._tables = bound(kernels.StartTables, cycle, **tables)

        def plain(values: Tensor) -> Observation:
            return observations.as_it_is, values[0].numel(), [wp.from_torch(values.flatten(1))]

        terms = {
            "phase": (observations.phase, 2, ()),
            "goal": (observations.goal, 4, ()),
            "pelvis": (observations.pelvis, 9, ()),
            "joint_angles": plain(legs.angles),
            "joint_speeds": plain(legs.speeds),
            "joint_errors": (observations.joint_errors, joints, ()),
            "foot_positions": plain(legs.feet),
            "ground_forces": plain(legs.ground_force),
            "muscle_forces": plain(muscles.force),
            "fiber_lengths": plain(muscles.fiber_length),
            "fiber_speeds": plain(muscles.fiber_speed),
        }
        self._connect(self._blend, False, terms)

    @property
    def stride(self) -> Tensor:
        """The length that the command's speed needs at the CPG's rate, over the reference's, (N,)."""
        return 1 + self._blend[:, 1]

    def reference(self, table: str) -> Tensor:
        """Each instance's row of one of the reference cycle's tables, at its CPG's phase."""
        return self.cycle.at(table, self.cpg.phase, self.stride)

    def follow(self) -> None:
        self._replay(MuscleSpaceController._following)

    def describe(self, terms: Iterable[str]) -> Metadata:
        names, muscles = self.cycle.names, opposites(self.body.muscle_names)
        central = {"phase": [-1, -1], "goal": [1, 1, -1, -1], "pelvis": [1, 1, -1, 1, -1, 1, -1, 1, -1]}
        paired = {
            "joint": (opposites(names), mirror_signs(self.body, names)),
            **dict.fromkeys(["foot", "ground"], ([3, 4, 5, 0, 1, 2], [1.0, -1.0, 1.0] * 2)),
            **dict.fromkeys(["muscle", "fiber"], (muscles, [1.0] * len(muscles))),
        }
        order, signs = [], []
        for term in terms:
            own = (range(len(central[term])), central[term]) if term in central else paired[term.partition("_")[0]]
            order, signs = order + [len(order) + place for place in own[0]], signs + own[1]
        action = {name: getattr(self.cfg, name) for name in STORED} | {"gait": self.gait.to_json()}
        if action["rhythm_gain"] == 1:
            del action["rhythm_gain"]
        return {"network": {"order": order, "signs": signs, "opposites": muscles}, "action": action}

    def _following(self) -> Launches:
        launches = Launches(self.state.device).add(kernels.follow_command, self.state.count, [self._walk])
        return launches.extend(self._comparing).extend(self._feeling)

    def _gains(self) -> tuple[float, ...]:
        return self.cfg.amplitude_gain, self.cfg.rhythm_gain, self.cfg.reflex_gain

    def _exciting(self, *gains: float) -> Launches:
        size, launches = self.excitation.shape, Launches(self.state.device)
        launches.add(kernels.tune_amplitudes, size, [self._walk, gains[0]]).extend(self.cpg.launches)
        return launches.add(kernels.add_reflexes, size, [self._walk, *gains[1:]])

    def _place(self, starts: Starts, noise: Noise) -> None:
        self._pacing.run()
        self.cpg.settle(starts.instances, self._walk.amplitude_scale)
        (count, joints), muscles = starts.joint_pos.shape, starts.activation.shape[1]
        inputs = [self._walk, self._tables, self._blend, starts, noise]
        wp.launch(kernels.start_body, (count, max(joints, muscles)), inputs, device=self.state.device)
