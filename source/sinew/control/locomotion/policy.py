"""Walking policies: reading one, checking it against a body, and finding the shipped one for a body."""

from dataclasses import dataclass
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.cpg.dual_module import DualModule
from sinew.control.cpg.flat_policy import ARCHITECTURES
from sinew.control.locomotion.joint_space import controller as joint_space
from sinew.control.locomotion.joint_space.plan import Plan
from sinew.control.locomotion.muscle_space import controller as muscle_space
from sinew.control.locomotion.settings import BALANCING_WALKS, SIDEWAYS
from sinew.control.policy_file import SHIPPED, PolicyFile, check_trained_for, load_policy
from sinew.errors import SinewError, first_line
from sinew.motion.gait.footing import has_soft_soles
from sinew.motion.gait.recorded import load_gait

WALKS = (0.8, 1.6), (0.3, 2.5)
"""The speeds (m/s) at which a muscle-space policy was trained, if its file does not say, and those that it accepts."""


@dataclass(frozen=True)
class WalkPolicy:
    """A policy that fits a body.

    Args:
        action: The settings of its controller that it was trained with.
        speeds: The least and the greatest that it was trained at, in m/s.
        soft: Whether the body that it learned on is known to have had compliant soles.
        plan: The strides of a policy from ``sinew predict``, which walks the body as :func:`supported` gives it.
    """

    path: Path
    joint_space: bool
    network: DualModule
    action: dict[str, float | str]
    speeds: tuple[float, float]
    soft: bool = False
    plan: Plan | None = None

    @property
    def balances(self) -> bool:
        """Whether it steps to catch a fall, and goes backwards, sideways and round on the spot."""
        return bool(self.action.get("balance")) and not self.plan

    def check_sideways(self, speed: float, where: str) -> None:
        """Refuse a speed to the left (m/s) that the controller has no stride for."""
        if not abs(speed) <= SIDEWAYS * self.balances:
            reason = f"must be within {SIDEWAYS:g} m/s" if self.balances else f"{self.path.stem} cannot step sideways"
            raise SinewError(f"{where} {speed:g}: {reason}.")

    def check_speed(self, speed: float, where: str) -> list[str]:
        """Refuse a speed (m/s) that the controller has no stride for. Returns a warning if it is beyond training."""
        (slowest, fastest), name = self.speeds, self.path.stem
        if self.plan and not slowest <= speed <= fastest:
            raise SinewError(f"{where} {speed:g}: {self.path} has strides from {slowest:g} to {fastest:g} m/s.")
        slowest = BALANCING_WALKS[0] if self.balances else slowest
        if self.joint_space and not min(slowest, 0) <= speed <= fastest:
            raise SinewError(
                f"{where} {speed:g}: must be from {min(slowest, 0):g}, and {name} was trained up to {fastest:g} m/s."
            )
        if not self.joint_space and not WALKS[1][0] <= speed <= WALKS[1][1]:
            raise SinewError(f"{where} {speed:g}: must be from {WALKS[1][0]} to {WALKS[1][1]} m/s for {name}.")
        note = f"{name} was trained from {slowest:g} to {fastest:g} m/s, and may fall at {speed:g}."
        return [] if slowest <= speed <= fastest or speed == 0 else [note]


def _check_body(file: PolicyFile, body: Body) -> None:
    check_trained_for(file.metadata, "muscles", body.muscle_names, file.path)
    if file.kind == "joint_space":
        check_trained_for(file.metadata, "roles", leg_joints(build_rig(body)).roles, file.path)


def load_walk_policy(policy: str | Path, body: Body) -> WalkPolicy:
    """Read a policy or checkpoint of any walking task for ``body``, given its file or a shipped one's name."""
    file = load_policy(policy)
    _check_body(file, body)
    metadata, in_joints = file.metadata, file.kind == "joint_space"
    numbers, gaits = (joint_space.STORED, ("gait", "run")) if in_joints else (muscle_space.STORED, ("gait",))
    try:
        if max(metadata["network"]["widths"]) > 8192:
            raise ValueError("a layer is over 8192 wide")
        network = ARCHITECTURES[metadata.get("architecture", "dual")](**metadata["network"])
        network.load_state_dict({name[4:]: each for name, each in file.weights.items() if name.startswith("mlp.")})
        stored, (slowest, fastest) = metadata["action"], map(float, metadata.get("speeds", WALKS[0]))
        action = {name: (bool if name == "balance" else float)(stored[name]) for name in numbers if name in stored}
        action |= {name: load_gait(stored[name]).to_json() for name in gaits}
        plan = Plan.from_json(stored["plan"], body) if in_joints and stored.get("plan") else None
        action |= {"plan": stored["plan"]} if plan else {}
    except (LookupError, TypeError, ValueError, RuntimeError) as error:
        raise SinewError(f"{file.path}: a damaged policy: {first_line(error)}") from None
    return WalkPolicy(
        file.path,
        in_joints,
        network.eval().requires_grad_(False),
        action,
        (slowest, fastest),
        metadata.get("soft") is True,
        plan,
    )


def shipped_policy(body: Body, purpose: str = "velocity") -> Path:
    """The shipped policy for ``body``: with the ``purpose`` walk that of ``Sinew-Walk-v0``, and else its one for all.

    A body that has only the first gets that. One that no policy fits gets the walker's, so that loading it names the
    difference.
    """
    walk = SHIPPED / f"walker{'' if build_rig(body).floating else '_planar'}.safetensors"
    if purpose == "walk":
        return walk
    for path in [*sorted(SHIPPED.glob("velocity_*")), walk]:
        try:
            _check_body(load_policy(path), body)
            rigid = path.with_stem(f"{path.stem}_v1")
            return rigid if rigid.is_file() and not has_soft_soles(build_rig(body)) else path
        except SinewError:
            continue
    return SHIPPED / "velocity_walker.safetensors"
