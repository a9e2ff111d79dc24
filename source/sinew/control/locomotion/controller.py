"""What the walking controllers share: a CPG whose frequency and amplitudes a policy tunes, and a reflex on top."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import ClassVar

import torch
import warp as wp
from torch import Tensor

from sinew.anatomy.sides import sides
from sinew.control.cpg.oscillators import Cpg
from sinew.control.locomotion.arrays import Muscles, Walking
from sinew.control.locomotion.command import VelocityCommand
from sinew.control.locomotion.legs import LegState
from sinew.control.locomotion.presets import PHASE_MODES, Tuning
from sinew.control.locomotion.senses import felt_walk
from sinew.control.locomotion.settings import CpgCfg, StartNoise
from sinew.control.locomotion.starts import Noise, Starts, begin
from sinew.control.locomotion.tracking import TrackingErrors
from sinew.control.policy_file import Metadata
from sinew.control.state import BodyState, InitialState
from sinew.errors import SinewError
from sinew.launches import Launches
from sinew.motion.scene.floors import Underfoot
from sinew.motion.scene.terrain import Terrain
from sinew.tensors import InPlace, bound, chosen, floats, seeds

wp.set_module_options({"enable_backward": False})

LONGEST_DELAY = 0.25

Observation = tuple[wp.Kernel, int, Sequence[object]]
"""A term's kernel, its width, and any arguments that it takes after the walk and its output, (N, width)."""


@wp.kernel
def accept_actions(walk: Walking, asked: wp.array2d[float], limit: float, gain: float, by_footsteps: bool) -> None:
    """Take each action unless it is out of range, and set how far the CPG is to advance."""
    instance = wp.tid()
    sound = bool(True)
    for index in range(asked.shape[1]):
        sound = sound and wp.abs(asked[instance, index]) <= limit
    for index in range(asked.shape[1]):
        walk.previous[instance, index] = walk.action[instance, index]
        walk.action[instance, index] = wp.where(sound, asked[instance, index], 0.0)
    walk.rejected[instance] = not sound
    # Left its say, a policy would undo the tempo that the user has set.
    say = wp.max(1.0 - 10.0 * wp.abs(walk.tempo[instance] - 1.0), 0.0)
    walk.frequency_ratio[instance] = wp.clamp(1.0 + say * gain * walk.action[instance, 0], 0.25, 1.75)
    walk.cpg.advance[instance] = walk.rate[instance] * walk.frequency_ratio[instance] * walk.dt
    if by_footsteps and walk.legs.alternated[instance]:
        walk.cpg.phase[instance] = wp.where(walk.legs.stepped[instance, 1], wp.pi, 0.0)


class CpgController(InPlace, ABC):
    """Walks N instances of a body with M muscles towards a ``command``.

    Every ``dt`` seconds call :meth:`sense`, :meth:`follow` and then :meth:`act`. An action is (N, 1 + 2 K): the CPG's
    frequency, K amplitudes and K reflexes. 0 is neutral. Each call replays one graph of kernels, so the tensors here
    are overwritten in place: clone one to keep it.

    Attributes:
        frequency_scale: The user's multiplier of the CPG's frequency, (N,), as ``reflex_scale`` is of the reflexes.
        amplitude_scale: The user's multiplier of each muscle's CPG output, (N, M).
        rate: That of the phase before the policy tunes it, in rad/s, (N,).
        frequency_ratio: The policy's multiplier of the frequency, (N,).
        tempo: How much faster than they were fitted the strides are to be taken, (N,).
        action: The last one, and ``previous`` the one before.
        rejected: Whether the last action was NaN or out of range, (N,). It was replaced with zeros.
        terms: The policy's observation terms by name, in order, each (N, ...), as :meth:`observation` left them.
        alike: Whether instances that start together get the same phase and noise.
        revision: Counts the changes to what kernels can read of the walk.
    """

    SCALES: ClassVar[Mapping[str, float]] = {}
    """What some observation terms are multiplied by."""
    GENTLE_START: ClassVar[StartNoise]
    _pacing: Launches
    """Sets the ``rate``, and the shares of the reference's strides."""

    def __init__(
        self,
        cfg: CpgCfg,
        state: BodyState,
        command: VelocityCommand,
        dt: float,
        ground: Underfoot,
        legs: LegState,
        errors: TrackingErrors,
        weights: Tensor,
        outputs: int,
        retimes: bool = False,
    ) -> None:
        if cfg.phase_mode not in PHASE_MODES:
            raise SinewError(f"phase_mode is {cfg.phase_mode!r}. Use {' or '.join(PHASE_MODES)}.")
        if not (0 <= cfg.delay <= LONGEST_DELAY and cfg.noise >= 0):
            raise SinewError(f"delay must be from 0 to {LONGEST_DELAY} s, and noise from 0.")
        self.cfg, self.state, self.command, self.dt, self._legs, self._errors = cfg, state, command, dt, legs, errors
        self.body, ones = state.rig.body, torch.ones(state.count, device=state.device)
        self.terrain = ground if isinstance(ground, Terrain) else None
        left = [side == "left" for side in sides(self.body.muscle_names)]
        self.cpg = Cpg(weights, left, state.count, state.device)
        scales = [cfg.left_scale if each else cfg.right_scale for each in left]
        self._amplitudes = cfg.amplitude_scale * floats(scales, state.device)
        self.frequency_scale, self.amplitude_scale = ones * cfg.frequency_scale, self._amplitudes * ones[:, None]
        self.reflex_scale, self.frequency_ratio, self.rate, self.rejected = ones.clone(), ones.clone(), ones, ones < 0
        self.tempo = self.frequency_scale if retimes else ones.clone()
        self.action, self.previous, self._asked = torch.zeros(3, state.count, 1 + 2 * outputs, device=state.device)
        self.excitation = torch.zeros_like(self.amplitude_scale)
        parts = {"command": command.arrays, "legs": legs.arrays, "cpg": self.cpg.arrays, "errors": errors.arrays}
        self._walk = bound(
            Walking, self, **parts, reference=errors.reference_arrays, muscles=bound(Muscles, state.muscles)
        )
        self._felt, self._feeling = felt_walk(self._walk, legs, errors, cfg.delay, cfg.noise)
        self._everyone = torch.arange(state.count, dtype=torch.int32, device=state.device)
        self._graphs: dict[Callable[..., Launches], tuple[tuple[Hashable, ...], Launches]] = {}
        self.revision, self._observed, self._moved, self.alike = 0, -1, True, False

    def _connect(
        self, blend: Tensor, adapts: bool, terms: Mapping[str, Observation], also: Launches | None = None
    ) -> None:
        """Finish building, given the shares (N, G) of the reference's strides and whether it ``adapts`` to terrain.

        ``also`` runs after each comparison with the reference.
        """
        count, device, widths = self.state.count, self.state.device, [width for _, width, _ in terms.values()]
        self._looking_up = self._errors.looking_up(self._walk, blend)
        self._comparing = Launches(device).extend(self._looking_up).extend(self._errors.comparing(self._walk, adapts))
        self._comparing.extend(also or Launches(device))
        self._sensing = Launches(device).extend(self._legs.advancing).extend(self._comparing)
        self._rereading = Launches(device).extend(self._legs.reading).extend(self._comparing)
        self._seen, self._observing = torch.zeros(count, sum(widths), device=device), Launches(device)
        self.terms = dict(zip(terms, self._seen.split(widths, dim=1), strict=True))
        for name, (kernel, width, inputs) in terms.items():
            self._observing.add(kernel, (count, width), [self._felt, wp.from_torch(self.terms[name]), *inputs])
        scales = [self.SCALES.get(name, 1.0) for name, (_, width, _) in terms.items() for _ in range(width)]
        self._scales = floats(scales, device)
        self._pacing.run()

    @property
    def arrays(self) -> Walking:
        """What kernels read of the walk."""
        self._catch_up()
        return self._walk

    @property
    def legs(self) -> LegState:
        self._catch_up()
        return self._legs

    @property
    def errors(self) -> TrackingErrors:
        """How far the bodies are from their reference."""
        self._catch_up()
        return self._errors

    @abstractmethod
    def describe(self, terms: Iterable[str]) -> Metadata:
        """What to store with a policy that observes ``terms``. ``network`` lays out its inputs and outputs."""

    @abstractmethod
    def follow(self) -> None:
        """Move the command on by a step, towards its targets."""

    @abstractmethod
    def _gains(self) -> tuple[float, ...]:
        """The settings that :meth:`_exciting` takes."""

    @abstractmethod
    def _exciting(self, *gains: float) -> Launches:
        """What moves the CPG on, and writes the ``excitation`` for the rest of an action."""

    @abstractmethod
    def _place(self, starts: Starts, noise: Noise) -> None:
        """Write the state of the instances that begin, and start their CPG."""

    def start(self, instances: Tensor, origins: Tensor, noise: StartNoise) -> InitialState:
        """Begin K instances at ``origins`` (K, 3), at a random phase and the command's target speed and direction."""
        device, joints, muscles = self.state.device, len(self.state.coordinates), len(self.body.muscles)
        sizes = {"joint_pos": joints, "joint_vel": joints, "activation": muscles, "pose": 7, "velocity": 6}
        state = {name: torch.empty(len(instances), size, device=device) for name, size in sizes.items()}
        numbers, random = chosen(self._everyone, instances), seeds(len(instances), device)
        random = random[:1].repeat(len(instances)) if self.alike else random
        starts = bound(Starts, instances=numbers, seeds=random, origins=origins, **state)
        wp.launch(begin, len(instances), [self._walk, starts], device=device)
        self._place(starts, bound(Noise, noise))
        self.restarted(instances)
        *rest, pose, velocity = state.values()
        return InitialState(*rest, root=(pose, velocity) if self.state.rig.floating else None)

    def restarted(self, instances: Tensor) -> None:
        """Take note that K instances are being put in mid-stride, at the reference's present phase."""
        self._looking_up.run()
        self._legs.reset(chosen(self._everyone, instances), self._walk.reference.loads)
        self._moved, self.revision = True, self.revision + 1

    def stand(self, instances: Tensor) -> None:
        """Forget the last walk of K instances that another controller has had, and go on from their activations."""
        command, errors = self.command, self._errors
        commanded = command.speed, command.sideways, command.turn, command.stepping
        for each in (*commanded, errors.drift, errors.sag, self.cpg.slope):
            each[instances] = 0.0
        self.cpg.output[instances] = self.state.muscles.activation[instances]

    def sense(self) -> None:
        """Take in a step of the body."""
        self._read(self._sensing)

    def observation(self, term: str) -> Tensor:
        """One of the ``terms``, up to date."""
        self._catch_up()
        if self._observed != self.revision:
            self._observed = self.revision
            self._observing.run()
        return self.terms[term]

    def observe(self) -> Tensor:
        """The policy's input."""
        self.observation("phase")
        return self._seen * self._scales

    def act(self, action: Tensor) -> Tensor:
        """The excitations (N, M) to hold for the next step."""
        with torch.no_grad():
            self._asked.copy_(action)
        cfg = self.cfg
        self._replay(CpgController._acting, cfg.limit, cfg.frequency_gain, cfg.phase_mode, *self._gains())
        return self.excitation

    def tune(self, tuning: Tuning, groups: Mapping[str, list[int]] | None = None) -> None:
        """Take up the multipliers and phase mode of ``tuning``. Names that the body lacks change nothing, and raise."""
        self.amplitude_scale[:] = self._amplitudes * floats(tuning.amplitudes(self.body, groups), self.state.device)
        self.frequency_scale[:], self.reflex_scale[:] = self.cfg.frequency_scale * tuning.frequency, tuning.reflex
        self.cfg.phase_mode = tuning.phase_mode

    def _catch_up(self) -> None:
        """Read the body again if an instance has been started since the last reading."""
        if self._moved:
            self._read(self._rereading)

    def _read(self, launches: Launches) -> None:
        self._legs.take()
        self._errors.take()
        launches.run()
        self._moved, self.revision = False, self.revision + 1

    def _replay(self, build: Callable[..., Launches], *settings: Hashable) -> None:
        """Run what a method builds from some ``settings``. It is built again when they change."""
        self._catch_up()
        if build not in self._graphs or self._graphs[build][0] != settings:
            self._graphs[build] = settings, build(self, *settings)
        self._graphs[build][1].run()
        self.revision += 1

    def _acting(self, limit: float, frequency_gain: float, phase_mode: str, *gains: float) -> Launches:
        inputs = [self._walk, wp.from_torch(self._asked), limit, frequency_gain, phase_mode == "footsteps"]
        launches = Launches(self.state.device).extend(self._pacing).add(accept_actions, self.state.count, inputs)
        return launches.extend(self._exciting(*gains))
