"""What the 3D view shows, as both front ends take it. All is in metres, in the z-up world."""

from dataclasses import dataclass, field, replace

from numpy.typing import NDArray

from sinew.graphics.scene import Camera, Shape

LAYERS = ("bones", "muscles", "skin", "face")


@dataclass(frozen=True)
class Viewing:
    """How things are shown. The camera follows the chosen ``instance`` if ``follow`` is set; its ``muscle`` is lit.

    Args:
        everyone: Whether the Expression panel's face is on every instance, or on the chosen one.
        plain: Whether each shape must have one colour.
        most: Of a crowd, how many instances to draw, from the nearest to the chosen one; None is all.
    """

    instance: int = 0
    follow: bool = True
    color: str = "activation"
    layers: tuple[str, ...] = ("bones", "muscles", "face")
    muscle: str = ""
    everyone: bool = True
    plain: bool = False
    most: int | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """I instances of P ``shapes``, at ``poses`` (I, P, 7): a position, and an xyzw rotation.

    Its shapes are the very same tuple for as long as they keep their form.
    """

    shapes: tuple[Shape, ...]
    poses: NDArray


@dataclass(frozen=True, eq=False)
class Tubes:
    """S tubes of R rings: ``centers`` (S, R, 3), ``radii`` (S, R), and ``colors`` (S, 3).

    Where ``flesh`` (S, R) is 0, they may be drawn in the colour ``tendon``.
    """

    centers: NDArray
    radii: NDArray
    flesh: NDArray
    colors: NDArray
    tendon: tuple[float, float, float] = (1.0, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Drawing:
    """One moment. Its ``models`` and ``tubes`` have names that suit a prim.

    Args:
        focus: The point of the ground that a following camera keeps over.
        camera: The first view of it, measured from there.
        floor: Whether the plane z = 0 is its ground.
        count: How many instances it shows.
        movers: By path, the frames (4, 4) of the rigid bodies of the host's own stage; None if it is of another.
        hidden: The prims of that stage which it stands in for.
    """

    time: float
    focus: NDArray
    camera: Camera
    floor: bool
    models: dict[str, Model] = field(default_factory=dict)
    tubes: dict[str, Tubes] = field(default_factory=dict)
    count: int = 1
    movers: dict[str, NDArray] | None = None
    hidden: tuple[str, ...] = ()

    def without(self, last: "Drawing | None") -> "Drawing":
        """Less the shapes that the ``last`` had too, which need not be sent again."""
        known = {name: model.shapes for name, model in last.models.items()} if last else {}
        same = {name: Model((), each.poses) for name, each in self.models.items() if each.shapes is known.get(name)}
        return replace(self, models=self.models | same)

    def restored(self, last: "Drawing | None") -> "Drawing":
        """The inverse of :meth:`without`."""
        bare = {name: each for name, each in self.models.items() if not each.shapes}
        whole = {name: Model(last.models[name].shapes, each.poses) for name, each in bare.items()} if last else {}
        return replace(self, models=self.models | whole)
