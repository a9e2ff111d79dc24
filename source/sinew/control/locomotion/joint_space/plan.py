"""The strides that a prediction finds for one body, which its policy file holds as text."""

import json
from dataclasses import dataclass, field, fields, replace

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.motion.gait.stride import Stride

VERSION = 1


@dataclass(frozen=True)
class Cycle:
    """A stride in S samples, and the ``excitations`` (S, M) that the CPG gives over it."""

    stride: Stride
    excitations: Array

    def shifted(self, shares: Array, others: "list[Cycle]", base: "Cycle") -> "Cycle":
        """This one, plus ``shares`` (V,) of how V ``others`` differ from ``base``. It keeps its speed."""

        def mixed(values: list[Array]) -> Array:
            own, origin, *rest = values
            return own + np.tensordot(shares, np.array(rest) - origin, 1)

        every, curves = [self, base, *others], ("poses", "speeds", "moments", "loads")
        rate = mixed([np.array(1 / each.stride.period) for each in every])
        parts = {name: mixed([getattr(each.stride, name) for each in every]) for name in curves}
        return Cycle(replace(self.stride, period=1 / float(rate), **parts), mixed([each.excitations for each in every]))


@dataclass(frozen=True)
class Plan:
    """What a joint-space controller follows in place of recorded strides.

    Args:
        strides: In order of speed. The controller blends the two that are nearest to its command.
        speed: The command that the body chose, in m/s.
        pose: One that is typical of the gait, at which the muscles' strengths are taken, (C,).
        stance: The middle of the standing ankles from the pelvis, in metres, (2,).
        reflex_gain: Multiplies the legs' built-in reflexes.
        variations: Of the stride numbered ``varies``. A search tries shares of them.
    """

    strides: list[Cycle]
    speed: float
    pose: Array
    stance: list[float]
    reflex_gain: float = 1.0
    variations: list[Cycle] = field(default_factory=list)
    varies: int = 0

    @property
    def speeds(self) -> tuple[float, float]:
        """The least and the greatest that it has a stride for, in m/s."""
        return self.strides[0].stride.speed, self.strides[-1].stride.speed

    def to_json(self, body: Body) -> str:
        """Its text, with the names of the ``body``'s coordinates."""

        def plain(value: Cycle | np.ndarray) -> object:
            if isinstance(value, Cycle):
                return vars(value.stride) | {"excitations": value.excitations}
            return value.round(5).tolist()

        return json.dumps({"version": VERSION, "coordinates": list(body.coordinate_index)} | vars(self), default=plain)

    @classmethod
    def from_json(cls, text: str, body: Body) -> "Plan":
        """Read one for ``body``. Raises ``ValueError``, ``TypeError`` or ``LookupError`` if it is no such thing."""
        stored, columns = json.loads(text), len(body.coordinates)
        if stored["version"] != VERSION:
            raise ValueError("its strides are from a newer Sinew")
        if stored["coordinates"] != list(body.coordinate_index):
            raise ValueError("its strides are for a body with other joints")

        def numbers(values: object, *shape: int) -> Array:
            array = np.array(values, dtype=float)
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError("its strides have numbers missing")
            return array

        def cycle(given: dict[str, list[float]]) -> Cycle:
            period, speed = numbers([given["period"], given["speed"]], 2).tolist()
            samples = len(given["loads"])
            if not (0.1 <= period <= 10 and 8 <= samples <= 1000):
                raise ValueError("a stride is too short or too long")
            poses, speeds, moments = (numbers(given[name], samples, columns) for name in ("poses", "speeds", "moments"))
            stride = Stride(period, speed, poses, speeds, moments, numbers(given["loads"], samples, 2))
            return Cycle(stride, numbers(given["excitations"], samples, len(body.muscles)))

        values = {each.name: stored[each.name] for each in fields(cls)}
        values |= {name: [cycle(each) for each in stored[name]] for name in ("strides", "variations")}
        values |= {name: float(numbers(stored[name])) for name in ("speed", "reflex_gain")}
        plan = cls(
            **values | {"pose": numbers(stored["pose"], columns), "stance": numbers(stored["stance"], 2).tolist()}
        )
        speeds = [each.stride.speed for each in plan.strides]
        if plan.varies not in range(len(speeds)) or np.any(np.diff(speeds) <= 0):
            raise ValueError("its strides are out of order")
        return plan
