"""What a user may ask of flesh. This module loads at once, so that bad requests are refused before any work."""

from dataclasses import dataclass

from sinew.anatomy.body import Body
from sinew.errors import SinewError

FRAME = 1 / 30
"""The flesh's time step, in seconds."""
RESOLUTIONS = (8.0, 50.0)
"""The finest and coarsest lattice, in millimetres."""
MAX_INSTANCES = 16
MAX_INSTANCE_SECONDS = 240.0


@dataclass(frozen=True)
class FleshCfg:
    """``resolution`` is the side of a lattice cell, in millimetres. ``device`` None is the first GPU, else the CPU."""

    resolution: float = 20.0
    device: str | None = None

    def __post_init__(self) -> None:
        low, high = RESOLUTIONS
        if not low <= self.resolution <= high:
            raise SinewError(f"--flesh-resolution {self.resolution:g}: must be from {low:g} to {high:g} mm.")


def check_body(body: Body) -> None:
    """Refuse a body that has nothing to tie flesh to."""
    if not any(len(mesh.faces) for bone in body.bones for mesh in bone.meshes):
        raise SinewError(f"--flesh: {body.name} has no bone meshes to tie flesh to. Import it with its geometry.")


def check_size(instances: int, seconds: float) -> None:
    """Refuse more flesh than fits in memory."""
    if instances > MAX_INSTANCES or instances * seconds > MAX_INSTANCE_SECONDS + 1e-6:
        raise SinewError(
            f"--flesh: {instances} instance{'s' * (instances != 1)} for {seconds:g} s is over the limit of "
            f"{MAX_INSTANCES} instances and {MAX_INSTANCE_SECONDS:g} s in all. Record to .usd without it, and "
            "choose a part with sinew render --instance, --start and --end."
        )
