"""What a recording's feet tell of the ground: a treadmill's belt, the floor's height, and when they stand on it."""

import numpy as np
import scipy

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.motion.retargeting.skeleton import Placed
from sinew.motion.retargeting.soles import Flags, Soles

_SLOWEST_BELT = 0.25
"""In m/s. Feet that slide more slowly are pinned."""
_RESTING = 0.2
"""In m/s. A foot that stays slower stands, though the recording has it some way off the floor."""
_ALIKE = 0.025
"""Feet whose heights differ by less than this push off, and land, together. In metres."""
_NEAR, _REACH, _FLAT = 0.05, 0.12, 0.03
"""In metres: a still foot this near the floor stands on it; one may, if the body is borne; and a heel or ball this near
the foot's lowest point touches too, unless it is on its way up or down."""


def find_footing(times: Array, soles: Soles, placed: Placed, centers: Array) -> tuple[Array, Flags, Flags, list[str]]:
    """The shifts (T, 3) that put a motion on a level floor at rest; its contacts; when it is ``held_up``; and notes.

    Args:
        times: Evenly spaced, (T,).
        centers: The centre of mass, (T, 3).
    """
    bottoms, notes = soles.bottoms(placed), []
    heights, slips = soles.heights(bottoms), soles.slips(placed, bottoms) / (times[1] - times[0])
    velocities = (np.concatenate([slips[:1], slips]) + np.concatenate([slips, slips[-1:]])) / 2
    belt, shifts = belt_velocity(heights, velocities), np.zeros((len(times), 3))
    if belt.any():
        notes.append(f"The feet move as on a treadmill at {np.linalg.norm(belt):.2f} m/s, so the body travels at that.")
    shifts[:, :2] = -np.outer(times - times[0], belt)
    centers, speeds = centers + shifts, np.linalg.norm(velocities - belt, axis=3)
    shifts[:, 2] = -floor_heights(times, heights, speeds, centers)
    if (uneven := np.ptp(shifts[:, 2])) > 0.04:
        notes.append(f"The recording's floor rises or falls by {100 * uneven:.0f} cm, and was made level.")
    contacts = find_contacts(times, heights + shifts[:, 2, None, None], speeds, centers)
    if (held := held_up(times, contacts, centers)).any():
        when = f"For {held.sum() * (times[1] - times[0]):.1f} s, first at {times[held.argmax()] - times[0]:.1f} s"
        notes.append(f"{when}, the body is off its feet and does not fall: it is on its hands, or on something else.")
    return shifts, contacts, held, notes


def belt_velocity(heights: Array, velocities: Array) -> Array:
    """The velocity (2,) with which the floor carries the feet, in m/s; zero unless it is a treadmill's.

    Args:
        heights: Of the heels and balls, in metres, (T, 2, 2), with their ``velocities`` (T, 2, 2, 2) over the floor.
    """
    heights, velocities = heights.reshape(len(heights), 4), velocities.reshape(-1, 4, 2)
    lowest = velocities[np.arange(len(heights)), heights.argmin(axis=1)]
    lowest = lowest[heights.min(axis=1) <= np.quantile(heights.min(axis=1), 0.25) + 0.015]
    belt = np.median(lowest, axis=0)
    agreeing = np.linalg.norm(lowest - belt, axis=1) < 0.1 + 0.25 * np.linalg.norm(belt)
    if np.linalg.norm(belt) < _SLOWEST_BELT or agreeing.mean() < 0.5:
        return np.zeros(2)
    return lowest[agreeing].mean(axis=0)


def _still(speeds: Array, travel: Array) -> Flags:
    """Which heels and balls (T, 2, 2) are at rest, for a body whose speed is ``travel`` (T,)."""
    return speeds < (0.3 + 0.2 * travel)[:, None, None]


def floor_heights(times: Array, heights: Array, speeds: Array, centers: Array) -> Array:
    """The recording's floor under the body, in metres, (T,): a plane, and a slow drift from that.

    Args:
        speeds: Of the heels and balls over the floor, (T, 2, 2).
        centers: The centre of mass, (T, 3).
    """
    travel = np.linalg.norm(np.gradient(centers[:, :2], times, axis=0), axis=1)
    lowest = heights.min(axis=(1, 2))
    standing = (_still(speeds, travel) & (heights < lowest[:, None, None] + 0.01)).any(axis=(1, 2))
    standing |= lowest <= np.quantile(lowest, 0.05)
    basis = np.c_[np.ones(len(times)), centers[:, :2] - centers[standing, :2].mean(axis=0)]
    floor = np.full(len(times), np.quantile(lowest[standing], 0.3))
    for spread in (0.05, 0.03, 0.02, 0.02):
        weights = standing / (1 + ((lowest - floor) / spread) ** 2) ** 2
        weights /= weights.sum()
        floor = basis @ np.linalg.solve(
            (basis.T * weights) @ basis + np.diag([0.0, 0.05, 0.05]), basis.T @ (weights * lowest)
        )
    width = 0.7 / (times[1] - times[0])
    drift, known = (scipy.ndimage.gaussian_filter1d(each, width) for each in (weights * (lowest - floor), weights))
    return floor + drift / (known + 0.05 * weights.mean())


def find_contacts(times: Array, heights: Array, speeds: Array, centers: Array) -> Flags:
    """Which heels and forefeet are on the floor, (T, 2, 2).

    A foot stands while it is low and still. When neither does, the centre of mass decides: unless that falls freely,
    the lower foot bears it.
    """
    step = times[1] - times[0]
    travel = np.linalg.norm(np.gradient(centers[:, :2], step, axis=0), axis=1)
    borne = _borne(step, centers)
    lowest, still = heights.min(axis=2), _still(speeds, travel)
    raised = heights - lowest[..., None]
    flat = (raised == 0) | (raised + 0.05 * np.abs(np.gradient(raised, step, axis=0)) < _FLAT)
    over = lowest - lowest.min(axis=1, keepdims=True)
    standing = (still & flat).any(axis=2) & (lowest < _NEAR) & (over < 0.8 * _NEAR)
    standing &= (borne > 0.25)[:, None] | (lowest < 0.015)
    resting = flat & (np.hypot(speeds, np.gradient(heights, step, axis=0)) < _RESTING)
    standing |= _lasting(_steady(resting.any(axis=2), round(0.05 / step)), round(0.2 / step)) & (lowest < _REACH)
    sliding = np.where(flat, speeds, np.inf).min(axis=2)
    doubt = lowest + 0.02 * sliding
    jumping = (borne > 1.4) | (np.abs(np.gradient(centers[:, 2], step)) > 0.3)
    likely = doubt <= doubt.min(axis=1, keepdims=True) + _ALIKE * jumping[:, None]
    standing |= ((~standing.any(axis=1) & (borne > 0.5)) | (borne > 1.4))[:, None] & likely & (lowest < _REACH)
    # A foot that shuffles for a moment, without rising, has not stepped.
    moving = ~standing & ((lowest > 1.2 * _ALIKE) | (sliding > 0.4))
    stepped = scipy.ndimage.binary_propagation(moving, np.ones((3, 1)) * [0, 1, 0], ~standing)
    standing = _steady(standing | ~(stepped | _lasting(~standing, round(0.3 / step))), round(0.05 / step))
    parts = _steady(flat & (still | (heights == lowest[..., None])), round(0.05 / step))
    parts |= ~parts.any(axis=2, keepdims=True) & (heights == lowest[..., None])
    # Nobody stays on a heel for long, but a recording whose foot markers slipped may.
    parts[..., 1] |= _lasting(standing & ~parts[..., 1] & (raised[..., 1] < _REACH), round(0.3 / step))
    return standing[..., None] & parts


def _borne(step: float, centers: Array) -> Array:
    """The share of the body's weight that something bears, (T,)."""
    rise = np.gradient(np.gradient(centers[:, 2], step), step)
    return 1 + scipy.ndimage.gaussian_filter1d(rise, 0.02 / step, mode="nearest") / GRAVITY


def held_up(times: Array, contacts: Flags, centers: Array) -> Flags:
    """The frames (T,) in which the body is off its feet and yet does not fall, as on its hands or on a step."""
    spells, _ = scipy.ndimage.label(~contacts.any(axis=(1, 2)))
    step, frames = times[1] - times[0], np.bincount(spells).clip(1)
    means = np.bincount(spells, _borne(step, centers)) / frames
    return ((means > 0.5) & (frames * step > 0.25))[spells] & (spells > 0)


def _steady(flags: Flags, frames: int) -> Flags:
    """Without gaps, and then without spells, of fewer than so many frames."""
    return _lasting(~_lasting(~flags, frames), frames)


def _lasting(flags: Flags, frames: int) -> Flags:
    """Without spells of fewer than so many frames."""
    return scipy.ndimage.grey_opening(flags, (frames | 1, *(1,) * (flags.ndim - 1)), mode="nearest")
