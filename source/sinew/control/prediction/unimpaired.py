"""The body that a patient's was made from."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.devices.reading import read_outfit
from sinew.anatomy.library import body_path, cached_path, open_stage, read_body
from sinew.anatomy.portable import portable_name
from sinew.anatomy.usd import body_prim
from sinew.errors import SinewError


def impairs(changed: Body, base: Body) -> bool:
    """Whether ``changed`` differs by more than its size and mass: in a muscle, a joint's spring, or a load."""

    def traits(body: Body) -> list[float]:
        fibers = [each.optimal_fiber_length / (each.tendon_slack_length or 1.0) for each in body.muscles]
        tired = [each.fatigue + each.fatigue_rate for each in body.muscles]
        return [*fibers, *tired, *(each.stiffness for each in body.coordinates), body.mass - body.own_mass]

    if (changed.muscle_names, list(changed.coordinate_index)) != (base.muscle_names, list(base.coordinate_index)):
        return True
    forces, before = ([each.max_isometric_force for each in body.muscles] for body in (changed, base))
    # A person of another mass may be stronger throughout.
    scale = sum(forces) / sum(before) if changed.own_mass != base.own_mass and sum(before) else 1.0
    return not np.allclose([*traits(changed), *forces], [*traits(base), *np.multiply(before, scale)], rtol=1e-4)


def unimpaired(body: str | Path) -> Path | None:
    """The file of the body beneath every layer that :func:`impairs` it, with no device. None if that is ``body``."""
    source = body_path(body)
    stage, chain = open_stage(source), [(source, read_body(source))]
    for spec in body_prim(stage, str(source)).GetPrimStack() or ():
        path = Path(spec.layer.realPath)
        if portable_name(chain[-1][0]):
            break
        # A layer may hold only a part, or a device.
        with suppress(SinewError):
            chain += [] if path.resolve() == chain[-1][0].resolve() else [(path, read_body(path))]
    deepest = max((at for at in range(1, len(chain)) if impairs(chain[at - 1][1], chain[at][1])), default=0)
    outfit = read_outfit(chain[deepest][0])
    return cached_path(outfit.bare) if outfit.whole != outfit.bare else chain[deepest][0] if deepest else None
