"""What a simulation did, as data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import Body
from sinew.motion.scene.props import Face, Ink, Prop, Sound, View
from sinew.motion.scene.terrain import Terrain


@dataclass(frozen=True, eq=False)
class Kinetics:
    """What a simulation alone knows of its T frames of N instances, and its tables need.

    Args:
        bones: The K bones whose contacts were sensed, or that were pushed.
        contacts: The world's force on each, in newtons and the z-up world's axes, (T, N, K, 3).
        power: Each muscle's heat and work in watts, (T, N, M).
    """

    bones: tuple[str, ...]
    contacts: NDArray[np.floating]
    power: NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class Recording:
    """T frames of N instances of one body.

    Args:
        body: The body, with C coordinates and M muscles.
        times: Seconds, evenly spaced, (T,).
        poses: Coordinates in the source model's axes and signs, in radians and metres, (T, N, C).
        activations: From 0 to 1, (T, N, M).
        forces: Tendon forces in newtons, (T, N, M).
        origins: Where each instance's ground origin lies in the z-up world, in metres, (N, 3).
        terrain: The ground, if it is not the plane z = 0.
        markers: Each instance's goal, on the ground and in the world as ``origins`` are, in metres, (N, 3).
        props: The rigid things around the body.
        inks: The lines that it draws.
        view: A still camera that suits the motion, in place of one that follows the body.
        face: What its face and eyes do.
        name: Whose it is, if not just the body's.
        others: The other humans of its scene, over the same times and instances. It holds the props for all.
        kinetics: Its contact forces and metabolic power, if they were kept.
        sounds: What it says, all at one rate. Only an .mp4 file keeps them.
    """

    body: Body
    times: NDArray[np.floating]
    poses: NDArray[np.floating]
    activations: NDArray[np.floating]
    forces: NDArray[np.floating]
    origins: NDArray[np.floating]
    terrain: Terrain | None = None
    markers: NDArray[np.floating] | None = None
    props: tuple[Prop, ...] = ()
    inks: tuple[Ink, ...] = ()
    view: View | None = None
    face: Face | None = None
    name: str = ""
    others: tuple["Recording", ...] = ()
    kinetics: Kinetics | None = None
    sounds: tuple[Sound, ...] = ()
