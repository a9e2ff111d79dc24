"""The imitation controller's constants. They are the same for every clip and every body."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImitationCfg:
    step: float = 0.01
    horizon: float = 0.03
    lead: float = 0.025
    # regulator
    pose_error: float = 0.02
    speed_error: float = 0.4
    drift: float = 0.1
    shear: float = 0.15
    thrust: float = 0.2
    pressure: float = 0.35
    twist: float = 0.02
    stepping: float = 0.6
    margin: float = 0.6
    ramp: float = 0.06
    swing_ramp: float = 0.08
    clearance: float = 0.015
    # QP
    scale: float = 0.3
    light: float = 1e-3
    center_weight: float = 10.0
    spin_weight: float = 30.0
    foot_weight: float = 0.5
    stance_weight: float = 1.0
    sole_weight: float = 0.001
    stiffness: float = 200.0
    damping: float = 25.0
    foot_stiffness: float = 400.0
    foot_damping: float = 35.0
    friction: float = 0.7
    touch: float = 0.012
    creep: float = 0.06
    foot_creep: float = 0.06
    guard: float = 0.02
    press: float = 0.003
    give: float = 0.5
    cap: float = 3.0
    foresight: float = 0.6
    smith: float = 0.4
    flat_weight: float = 0.002
    settle: float = 0.5
    pivot: float = 0.6
    height_weight: float = 10.0
    yaw_weight: float = 20.0
    cap_ramp: float = 0.07
    sag: float = 0.05
    inset: float = 0.12
    straddle: float = 1.0
    light_foot: float = 2e-4
    light_leg: float = 1e-3
    light_root: float = 2e-3
    toe_share: float = 0.5
    hop: float = 0.015
    swivel: float = 0.5
    blend: float = 1.0
    ease: float = 8.0
    smooth: float = 0.02
    tone: float = 0.04
    reserve: float = 0.02
