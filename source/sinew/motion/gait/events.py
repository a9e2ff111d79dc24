"""When each foot lands and lifts: from the ground's force, and from the feet's motion where no plate felt the step."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from sinew.anatomy.kinematics import Array
from sinew.motion.gait.cycles import LANDED, LIFTED

STRIKE, OFF = "foot_strike", "foot_off"
FORCE, MOTION = "force", "motion"

_BOUNCE, _LEAST_STANCE_LOAD = 0.06, 0.25
"""A foot that is clear for fewer seconds has bounced, and one that bears fewer body weights has scuffed."""
_LEAST_REACH = 0.15
"""A foot steps if it moves this far forwards and back under the pelvis, in metres."""
_SAME_EVENT = 0.25
_TURNING = 0.35
"""At either end of a record, a foot that moves at under this share of its top speed is turning round."""


@dataclass(frozen=True)
class Event:
    """A ``STRIKE`` or an ``OFF`` of the right (0) or left (1) foot, in seconds, found from ``FORCE`` or ``MOTION``."""

    time: float
    side: int
    kind: str
    source: str


def _runs(mask: np.ndarray) -> np.ndarray:
    """The first frame of each run of True and the one after its last, (K, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def force_events(times: Array, load: Array, side: int) -> list[Event]:
    """Those of one foot, given its vertical ground force in body weights, (T,)."""
    down, events = load > LIFTED, []
    for start, end in _runs(~down):
        if start > 0 and end < len(times) and times[end] - times[start] < _BOUNCE:
            down[start:end] = True
    for start, end in _runs(down):
        if load[start:end].max() <= (LANDED if start == 0 or end == len(times) else _LEAST_STANCE_LOAD):
            continue
        if (landed := start + int(np.argmax(load[start:end] > LANDED))) > 0:
            pair = [landed - 1, landed]
            events.append(Event(float(np.interp(LANDED, load[pair], times[pair])), side, STRIKE, FORCE))
        if end < len(times):
            pair = [end, end - 1]
            events.append(Event(float(np.interp(LIFTED, load[pair], times[pair])), side, OFF, FORCE))
    return events


def motion_events(times: Array, heel: Array, toe: Array, side: int) -> list[Event]:
    """A foot lands when its heel is foremost, and lifts when its toe is hindmost (Zeni et al. 2008).

    ``heel`` and ``toe`` (T,) are how far they are ahead of the pelvis, in metres.
    """
    events = []
    for kind, reach in ((STRIKE, heel), (OFF, -toe)):
        speed = np.abs(np.gradient(reach, times))
        if np.ptp(reach) < _LEAST_REACH:
            continue
        # The padding lets a peak stand at an end of the record, as in a trial that is cut to one cycle.
        padded = np.pad(reach, 1, constant_values=reach.min())
        for peak in scipy.signal.find_peaks(padded, prominence=_LEAST_REACH)[0] - 1:
            near = np.abs(times - times[peak]) < 2 * _SAME_EVENT
            turns = 0 < peak < len(times) - 1 or speed[peak] < _TURNING * speed.max()
            if turns and reach[peak] - reach[near].min() > _LEAST_REACH / 3:
                events.append(Event(float(times[peak]), side, kind, MOTION))
    return events


def merge_events(felt: list[Event], seen: list[Event], span: tuple[float, float]) -> list[Event]:
    """The events ``felt`` by force, and those only ``seen`` in the motion, in order and within ``span`` seconds.

    The latter are shifted by the usual lag between the two, where a step has both.
    """
    lags: dict[str, list[float]] = {STRIKE: [], OFF: []}
    alone = []
    for event in seen:
        own = [each for each in felt if each.side == event.side]
        lag = min((each.time - event.time for each in own if each.kind == event.kind), key=abs, default=np.inf)
        before = [each.kind for each in own if each.time < event.time][-1:]
        after = [each.kind for each in own if each.time > event.time][:1]
        if abs(lag) < _SAME_EVENT:
            lags[event.kind].append(lag)
        elif before != [STRIKE] and after != [OFF]:
            alone.append(event)
    shifts = {kind: float(np.median(each)) if each else 0.0 for kind, each in lags.items()}
    shifted = [replace(each, time=float(np.clip(each.time + shifts[each.kind], *span))) for each in alone]
    return sorted([*felt, *shifted], key=lambda event: event.time)
