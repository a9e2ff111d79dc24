"""The Song-Geyer reflexes, wired to a body's legs and muscles."""

import torch

from sinew.control.locomotion.legs import LegState
from sinew.control.reflex.song_geyer import MUSCLES, Senses, SpinalReflexes, inner_angles
from sinew.control.state import BodyState
from sinew.errors import SinewError
from sinew.tensors import floats

JOINTS = ("hip_flexion", "knee_angle", "ankle_angle", "hip_adduction")


def both_sides(names: tuple[str, ...], known: list[str]) -> list[list[int]]:
    """The places in ``known`` of each name's right and left, (2, K)."""
    for name in (f"{name}_{side}" for name in names for side in "rl"):
        if name not in known:
            raise SinewError(f"the reflex walker needs a body with {name}. Use walker or walker_planar.")
    return [[known.index(f"{name}_{side}") for name in names] for side in "rl"]


class ReflexController:
    """Takes up a stride of N instances wherever ``legs`` find it.

    Args:
        parameters: Each instance's reflexes, (N, P).
        load: What each foot bears now, in body weights, (N, 2). No contact is sensed before the first physics step.

    Attributes:
        joints: The places of ``JOINTS`` in the legs' angles, (2, 4).
    """

    def __init__(self, state: BodyState, legs: LegState, parameters: torch.Tensor, load: torch.Tensor) -> None:
        self._state, self._legs, body = state, legs, state.rig.body
        self.joints = torch.tensor(both_sides(JOINTS, legs.names), device=state.device)
        self._muscles = torch.tensor(both_sides(MUSCLES, body.muscle_names), device=state.device)
        self._strengths = floats([each.max_isometric_force for each in body.muscles], state.device)
        self._rightward, self._excitation = floats([1, -1], state.device), state.muscles.activation.clone()
        self._reflexes = SpinalReflexes(parameters, self._sense(load))

    def step(self) -> torch.Tensor:
        """The excitations (N, M) for the legs as they were last sensed."""
        self._excitation[:, self._muscles] = self._reflexes(self._sense(self._legs.ground_force[..., 2]))
        return self._excitation

    def _sense(self, load: torch.Tensor) -> Senses:
        legs = self._legs
        *sagittal, adduction = legs.angles[:, self.joints].unbind(-1)
        (hip, knee, ankle), rates = inner_angles(*sagittal), legs.speeds[:, self.joints]
        lean = legs.lean.clamp(-1, 1).asin()
        return Senses(
            lean=lean[:, :1].expand(-1, 2),
            lean_rate=legs.spin[:, 1:2].expand(-1, 2),
            roll=-lean[:, 1:] * self._rightward,
            roll_rate=legs.spin[:, :1] * self._rightward,
            speed=legs.velocity[:, :1].expand(-1, 2),
            drift=legs.velocity[:, 1:2] * self._rightward,
            hip=hip,
            hip_rate=-rates[..., 0],
            knee=knee,
            knee_rate=rates[..., 1],
            ankle=ankle,
            adduction=adduction,
            load=load,
            forces=(self._state.muscles.force / self._strengths)[:, self._muscles],
        )
