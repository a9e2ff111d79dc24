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
    scale: float = 0.38
    light: float = 0.00099
    center_weight: float = 9.9
    spin_weight: float = 33.0
    foot_weight: float = 0.3
    stance_weight: float = 0.78
    sole_weight: float = 0.0011
    stiffness: float = 320.0
    damping: float = 37.0
    foot_stiffness: float = 320.0
    foot_damping: float = 24.0
    friction: float = 0.66
    touch: float = 0.014
    creep: float = 0.078
    foot_creep: float = 0.085
    guard: float = 0.014
    press: float = 0.003
    give: float = 0.65
    cap: float = 3.0
    foresight: float = 0.58
    smith: float = 0.39
    flat_weight: float = 0.0019
    settle: float = 0.62
    pivot: float = 0.46
    height_weight: float = 8.0
    yaw_weight: float = 24.0
    cap_ramp: float = 0.07
    sag: float = 0.05
    inset: float = 0.12
    straddle: float = 1.0
    light_foot: float = 0.00019
    light_leg: float = 0.0012
    light_root: float = 0.0019
    toe_share: float = 0.5
    hop: float = 0.015
    swivel: float = 0.69
    slack: float = 0.03
    hurry: float = 1.0
    resync: float = 0.4
    tempo: float = 0.05
    carried: float = 1.0
    recall: float = 0.7
    reach: float = 0.021
    hold: float = 0.28
    drag: float = 1.0
    blend: float = 0.92
    ease: float = 7.6
    smooth: float = 0.02
    tone: float = 0.035
    reserve: float = 0.02
