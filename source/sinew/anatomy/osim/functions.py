"""OpenSim's functions of one variable, as curves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sinew.anatomy.curve import Curve
from sinew.anatomy.osim.document import Node

ZERO = Curve(y=(0.0,))
MAX_KNOTS = 2000
MAX_COEFFICIENTS = 32
_PLAIN = ("axis", "coordinates", "scale")


def scaled(curve: Curve, factor: float) -> Curve:
    """``curve`` times ``factor``."""
    return replace(curve, y=tuple(factor * value for value in curve.y))


def sampled(function: Callable[[np.ndarray], np.ndarray], low: float, high: float, knots: int) -> Curve:
    """A spline through evenly spaced values of a smooth function."""
    x = np.linspace(low, high, knots)
    return Curve("simm", tuple(x.tolist()), tuple(function(x).tolist()))


def function_in(owner: Node, tags: str = "function") -> Node | None:
    """The function that is a property of ``owner``: inside an element with that tag, or itself bearing that name."""
    if holder := owner.find(tags):
        return next(iter(holder.children), None)
    names = tags.lower().split("|")
    for child in owner.children:
        if child.name.lower() in names or (tags == "function" and child.kind not in _PLAIN):
            return child
    return None


def read_curve(owner: Node, tags: str = "function", default: Curve = ZERO) -> Curve:
    """The curve of one of ``owner``'s functions."""
    node = function_in(owner, tags)
    if node is None:
        return default
    match node.kind:
        case "constant":
            return Curve(y=(node.number("value"),))
        case "linearfunction":
            return Curve(y=node.numbers("coefficients", (1.0, 0.0))[::-1])
        case "polynomialfunction":
            coefficients = node.numbers("coefficients") or (1.0,)
            if len(coefficients) > MAX_COEFFICIENTS:
                raise node.error(f"{len(coefficients)} coefficients are over the limit of {MAX_COEFFICIENTS}.")
            return Curve(y=coefficients[::-1])
        case "multiplierfunction":
            return scaled(read_curve(node), node.number("scale", 1.0))
        case "simmspline" | "naturalcubicspline" | "natcubicspline":
            return _through_knots(node, Curve("simm"))
        case "piecewiselinearfunction":
            return _through_knots(node, Curve("linear"))
        case "gcvspline":
            return _gcv_spline(node)
        case "sine":
            amplitude, omega = node.number("amplitude", 1.0), node.number("omega", 1.0)
            phase, offset = node.number("phase"), node.number("offset")
            node.note(f"its Sine is a spline between -2 pi and 2 pi, within {abs(amplitude) * (omega / 40) ** 4:.1g}.")
            return sampled(lambda x: amplitude * np.sin(omega * x + phase) + offset, -2 * np.pi, 2 * np.pi, 257)
    raise node.error(f"a <{node.tag}> is not supported here. Use a SimmSpline or a polynomial.")


def _through_knots(node: Node, curve: Curve) -> Curve:
    x, y = node.numbers("x"), node.numbers("y")
    if len(x) != len(y) or not 0 < len(x) <= MAX_KNOTS:
        raise node.error(f"its {node.tag} has {len(x)} x and {len(y)} y. It needs as many of each, 1 to {MAX_KNOTS}.")
    if (np.diff(x) < 0).any():
        raise node.error(f"the x of its {node.tag} must rise.")
    distinct = np.diff(x, prepend=-np.inf) > 1e-12
    if not distinct.all():
        jump = np.abs(np.diff(y))[~distinct[1:]].max()
        node.note(f"its {node.tag} repeats an x; the first is kept, and y differs there by {jump:.2g}.")
        x, y = tuple(np.array(x)[distinct].tolist()), tuple(np.array(y)[distinct].tolist())
    return Curve(y=y[:1]) if len(set(y)) == 1 else replace(curve, x=x, y=y)


def _gcv_spline(node: Node) -> Curve:
    """Woltring's natural spline, of degree 1, 3, 5 or 7, resampled if it is above cubic."""
    from scipy.interpolate import make_interp_spline

    half_order = min(max(round(node.number("half_order", 2.0)), 1), 4)
    curve = _through_knots(node, Curve("linear" if half_order == 1 else "natural"))
    if node.number("error_variance") != 0:
        node.note("its GCVSpline passes through the knots, without smoothing.")
    if half_order <= 2 or len(curve.x) < 2 * half_order:
        return curve
    ends = [(order, 0.0) for order in range(half_order, 2 * half_order - 1)]
    exact = make_interp_spline(curve.x, curve.y, 2 * half_order - 1, bc_type=(ends, ends))
    return sampled(exact, curve.x[0], curve.x[-1], min(8 * len(curve.x), MAX_KNOTS))
