"""The settings of the walking controllers. Recipes and stored policies hold their names."""

from dataclasses import dataclass, field

WALKS, RUNS = (0.0, 0.25, 0.7, 1.2, 1.6, 2.0), (2.0, 2.5, 3.1)
"""The speeds at which reference strides are fitted, in m/s. Those between are blends."""
BALANCING_WALKS = (-0.6, 0.0, 0.35, 0.7, 1.0, 1.3, 1.6, 2.0)
"""Those of a controller that balances. It steps on the spot at 0."""
SIDEWAYS, TURNING = 0.3, 0.6
"""The speed of its sideways steps in m/s, and the rate of its turning ones in rad/s."""
RETUNING, FASTEST_ON_TERRAIN = 1.25, 1.6
"""Training changes the CPG's frequency by up to this factor, and asks for up to so many m/s on all but flat ground."""
VARIETY = ("walk", "easy", "steady", "run")


@dataclass
class CpgCfg:
    gait: str = "walk"
    """The reference motion of walking: a built-in gait's name, or a gait file."""
    phase_mode: str = "time"
    """``time``, or ``footsteps`` to set the phase to 0 or pi whenever the right or left foot lands."""
    frequency_scale: float = 1.0
    amplitude_scale: float = 1.0
    right_scale: float = 1.0
    """Multiplies the output of the right side's CPG, as ``left_scale`` does the left's."""
    left_scale: float = 1.0
    frequency_gain: float = 0.07
    """The change in the frequency's multiplier for an action of 1. The multiplier stays from 0.25 to 1.75."""
    amplitude_gain: float = 0.3
    limit: float = 20.0
    """An action beyond this is out of range."""
    delay: float = 0.0
    """How late the senses are, in seconds."""
    noise: float = 0.0
    """How noisy they are. At 1 a joint's angle is off by about half a degree."""


@dataclass
class MuscleSpaceCfg(CpgCfg):
    reflex_gain: float = 0.1
    """The excitation that an action of 1 adds."""
    rhythm_gain: float = 1.0
    """The share of the CPG's output that reaches the muscles. At 0 the CPG is only a clock."""


@dataclass
class JointSpaceCfg(CpgCfg):
    gait: str = "people"
    run: str = "run"
    """The reference motion of running."""
    balance: bool = False
    """Step to catch a fall, and go backwards, sideways and round on the spot, by strides that are made consistent."""
    variety: bool = False
    """With ``balance``, also fit the gaits in ``VARIETY``, for the instances that a goal sets to follow one."""
    fastest: float = RUNS[-1]
    """No stride is fitted beyond this, in m/s."""
    clearance: float = 0.03
    """The least height of the reference's sole in mid-swing, in metres."""
    retraction: float = 0.0
    """The most by which the reference's leg is drawn back so that it lands on time, in radians."""
    tension: float = 0.0
    """How hard the muscles that take the weight tense about each landing of a walk, in N m/kg."""
    bursts: float = 0.0
    """The share of people's usual bursts of activity that a walk's muscles keep nearest to."""
    sparing: float = 0.0
    """The activation by which a muscle at rest is spared, since even a little costs much heat."""
    lead: float = 0.0
    """How far the CPG excites ahead of the wanted force, in seconds."""
    widening: float = 0.0
    """How much wider than a person's the steps of a run are, in metres, which keeps legs that collide apart."""
    stiffening: float = 0.0
    """From 0 to 1: how far the reflexes take their stiffer gains in a run."""
    left_lag: float = 0.0
    """How far the left side's CPG runs behind, in radians."""
    frequency_gain: float = 0.1
    amplitude_gain: float = 0.15
    recordings: list[str] = field(default_factory=list)
    """Gaits or recordings to follow at their own speeds, in place of ``gait`` and ``run``."""
    plan: str = ""
    """The strides that ``sinew predict`` found for one body, as the text of a ``Plan``, in place of all others."""


@dataclass(frozen=True)
class StartNoise:
    """The most by which a start is off the reference stride.

    Args:
        angle: Of each joint, and of the pelvis's tilt and list, in radians. Their speeds are off in proportion.
        speed: Of the pelvis along each axis, in m/s.
        heading: In radians.
        roll: For ``Sinew-Walk-v0``, the share of the reference's pelvic roll rate to start with. A person's trunk does
            not roll with the pelvis and the walker's does, so 1 is a hard sideways disturbance at some phases.
    """

    angle: float = 0.0
    speed: float = 0.0
    heading: float = 0.0
    roll: float = 0.0
