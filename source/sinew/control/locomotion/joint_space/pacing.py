"""How a joint-space controller follows its command, and which of its strides it blends."""

import warp as wp

from sinew.control.cpg.oscillators import wrapped
from sinew.control.locomotion.arrays import STEPPING, Walking, horizontal, steer, stepping
from sinew.control.locomotion.settings import BALANCING_WALKS, RUNS, SIDEWAYS, TURNING
from sinew.launches import INLINED

wp.set_module_options(INLINED)

MOST_LEAD = 0.6
"""The command's direction waits for a body that falls this many radians behind it."""
TRANSITION = 0.4
"""The seconds in which a walk becomes a run."""
MEMORY = 0.7
"""The seconds over which ``drift`` is averaged."""
HASTE = 0.35
"""The share by which steps quicken at full alarm."""
SLOWEST_RUN = RUNS[0]
ON_THE_SPOT, MANOEUVRES = BALANCING_WALKS.index(0.0), 5


@wp.struct
class Strides:
    """The ``speeds`` (m/s) and ``rates`` (rad/s) of G strides, and the share (N,) that each instance is ``running``.

    The first so many are ``walks``, and each kind is in order of speed. After the ``runs`` of a controller that
    ``balances`` come standing, steps to the left and to the right, turns to the left and to the right, and any
    recordings. If all are ``recorded``, none is blended. The last V may be changes to the walks, of which each instance
    takes the shares in ``varied`` (N, V).
    """

    speeds: wp.array[float]
    rates: wp.array[float]
    walks: int
    runs: int
    recorded: int
    balances: int
    running: wp.array[float]
    varied: wp.array2d[float]


@wp.func
def recording(walk: Walking, strides: Strides, instance: int) -> int:
    """The stride that an instance follows alone, or -1."""
    motion = int(walk.command.motion[instance])
    extra = strides.walks + strides.runs + MANOEUVRES + motion - 1
    return wp.where(strides.recorded == 1, motion, wp.where(motion > 0 and extra < strides.speeds.shape[0], extra, -1))


@wp.func
def _towards(value: float, target: float, most: float) -> float:
    return value + wp.clamp(target - value, -most, most)


@wp.kernel
def follow_command(walk: Walking, strides: Strides, acceleration: float, easing: float, stopping: float) -> None:
    instance = wp.tid()
    dt = walk.dt
    speed = walk.command.speed[instance]
    turn = walk.command.target_turn[instance]
    if not walk.legs.fresh[instance]:
        error = horizontal(walk.errors.velocity[instance])
        walk.errors.drift[instance] = wp.lerp(walk.errors.drift[instance], error, dt / MEMORY)
    most = acceleration * dt
    if strides.balances == 1:
        speed = _towards(speed, walk.command.target_speed[instance], most)
        walk.command.sideways[instance] = _towards(
            walk.command.sideways[instance], walk.command.target_sideways[instance], most
        )
    else:
        waiting = speed >= STEPPING and wrapped(walk.cpg.phase[instance], wp.pi) < stopping
        change = wp.max(walk.command.target_speed[instance] - speed, -wp.where(speed > STEPPING, most, easing * dt))
        speed = wp.max(speed + wp.min(change, most), wp.where(waiting, STEPPING, 0.0))
        turn *= stepping(speed)
    walk.command.speed[instance] = speed
    walk.command.turn[instance] = _towards(walk.command.turn[instance], turn, 2.0 * most)
    strides.running[instance] = _towards(
        strides.running[instance], wp.where(speed > SLOWEST_RUN, 1.0, 0.0), dt / TRANSITION
    )
    steer(walk.command, instance, walk.errors.heading[instance], MOST_LEAD, dt)


@wp.func
def _passed(speeds: wp.array[float], stride: int, speed: float) -> float:
    """How far a ``speed`` is on the way from that of a stride to the next one's."""
    return wp.clamp((speed - speeds[stride]) / (speeds[stride + 1] - speeds[stride]), 0.0, 1.0)


@wp.func
def _add_manoeuvres(walk: Walking, first: int, instance: int) -> None:
    """Add what sets sideways and turning steps apart from those on the spot, and fade all into standing."""
    aside = walk.command.sideways[instance] / (SIDEWAYS * walk.tempo[instance])
    turn = walk.command.turn[instance] / (TURNING * walk.tempo[instance])
    shares, going = wp.vec4(aside, -aside, turn, -turn), walk.command.stepping[instance]
    for place in range(4):
        walk.cpg.blend[instance, first + 1 + place] = wp.max(shares[place], 0.0)
    walk.cpg.blend[instance, ON_THE_SPOT] = walk.cpg.blend[instance, ON_THE_SPOT] - wp.abs(aside) - wp.abs(turn)
    for stride in range(first + MANOEUVRES):
        walk.cpg.blend[instance, stride] = going * walk.cpg.blend[instance, stride]
    walk.cpg.blend[instance, first] = 1.0 - going


@wp.func
def blend_strides(walk: Walking, strides: Strides, instance: int) -> None:
    """Choose the shares of the strides nearest to the command's speed, and so the CPG's rate."""
    count, speed = strides.walks + strides.runs, walk.command.speed[instance] / walk.tempo[instance]
    running, alone = wp.where(strides.runs > 0, strides.running[instance], 0.0), recording(walk, strides, instance)
    for stride in range(strides.speeds.shape[0]):
        share = wp.where(alone == stride, 1.0, 0.0)
        if alone < 0 and stride < count:
            share = 1.0
            if stride != 0 and stride != strides.walks:
                share = _passed(strides.speeds, stride - 1, speed)
            if stride != count - 1 and stride != strides.walks - 1:
                share -= _passed(strides.speeds, stride, speed)
            share *= wp.where(stride < strides.walks, 1.0 - running, running)
        walk.cpg.blend[instance, stride] = share
    for change in range(strides.varied.shape[1]):
        walk.cpg.blend[instance, count + change] = strides.varied[instance, change]
    if strides.balances == 0:
        walk.command.stepping[instance] = stepping(walk.command.speed[instance])
    elif alone < 0:
        _add_manoeuvres(walk, count, instance)
    rate = float(0.0)
    for stride in range(strides.speeds.shape[0]):
        rate += walk.cpg.blend[instance, stride] * strides.rates[stride]
    walk.rate[instance] = rate * walk.frequency_scale[instance] * (1.0 + HASTE * walk.errors.alarm[instance])


@wp.kernel
def choose_strides(walk: Walking, strides: Strides) -> None:
    blend_strides(walk, strides, wp.tid())
