"""A layer of tissue as data. All units are SI.

The layer lies on two bones: one that defines the frame, and one that moves in it. ``carried`` says how much of the
moving bone's motion a point takes, from 0 to 1.
"""

from dataclasses import dataclass

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Flesh:
    """N nodes in P six-node prisms.

    Args:
        rest: Nodes, (N, 3).
        prisms: (P, 6): the outer triangle, anticlockwise from outside, then the nodes under its corners.
        shear: Shear modulus, (P,).
        bulk: Bulk modulus, (P,).
        tautness: The share of the shear stiffness that also resists turning, (P,). It stands for the resting tension
            of skin, which keeps it from buckling.
        density: (P,).
        tether: Stiffness of the ligaments that tie each node to its place on the bone, (N,).
        carried: (N,).
    """

    rest: NDArray
    prisms: NDArray
    shear: NDArray
    bulk: NDArray
    tautness: NDArray
    density: NDArray
    tether: NDArray
    carried: NDArray


@dataclass(frozen=True, eq=False)
class Patches:
    """Q small, overlapping areas in which fibres insert.

    Args:
        starts: Patch q owns entries ``starts[q]`` to ``starts[q + 1]`` of the other arrays, (Q + 1,).
        nodes: Node numbers.
        weights: Each node's share of the pull. A patch's shares add up to 1.
    """

    starts: NDArray
    nodes: NDArray
    weights: NDArray


@dataclass(frozen=True, eq=False)
class Fibres:
    """F bundles of fibres. Each pulls a patch straight towards its origin, and cannot push.

    Args:
        muscle: The muscle that each belongs to, (F,).
        patch: (F,).
        origin: (F, 3).
        carried: Of the origin, (F,).
        tension: At full activation and rest length, (F,).
    """

    muscle: NDArray
    patch: NDArray
    origin: NDArray
    carried: NDArray
    tension: NDArray


@dataclass(frozen=True, eq=False)
class Obstacles:
    """C frictionless contacts, each of which keeps one node out of an ellipsoid on the bone.

    Args:
        node: (C,).
        center: (C, 3).
        radii: (C, 3).
        carried: (C,).
    """

    node: NDArray
    center: NDArray
    radii: NDArray
    carried: NDArray


@dataclass(frozen=True, eq=False)
class Seams:
    """S frictionless contacts between edges of the layer that meet, such as lips.

    Args:
        nodes: (S, 2). The first stays on the side of the second to which the normal points.
        normal: (S, 3).
        slack: How far they may approach from rest before they touch, (S,).
    """

    nodes: NDArray
    normal: NDArray
    slack: NDArray


@dataclass(frozen=True, eq=False)
class Tissue:
    """Everything the solver needs."""

    flesh: Flesh
    patches: Patches
    fibres: Fibres
    obstacles: Obstacles
    seams: Seams
