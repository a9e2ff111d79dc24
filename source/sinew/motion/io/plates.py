"""The force plates of a C3D file, types 1 to 4, as loads in the laboratory's axes."""

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.formats.units import FORCES, LENGTHS, MOMENTS, unit_key
from sinew.motion.axes import AXES, basis, nearest_axis
from sinew.motion.io.c3d import C3d
from sinew.motion.io.loads import CONTACT_FORCE, Load


def up_axis(file: C3d) -> str:
    """The laboratory's up axis, from how its plates lie or else from how it is to be shown; "" if neither tells."""
    corners = file.numbers("FORCE_PLATFORM:CORNERS")
    has_plates = _plate_count(file) and len(corners) >= 12
    if has_plates and (up := nearest_axis(-_plate_axes(corners[:12].reshape(4, 3))[:, 2])):
        return up
    shown = "".join(file.texts("POINT:Y_SCREEN")).lower().removeprefix("+")
    return shown if shown in AXES else ""


def plate_loads(file: C3d, units: str = "") -> list[Load]:
    """What each plate that is stepped on applies to the person. ``units`` replaces the file's unit of length."""
    count = _plate_count(file)
    if not count:
        return []
    metre = LENGTHS.get(unit_key(units or file.unit))
    if metre is None:
        raise SinewError(f"{file.source}, POINT:UNITS: the file gives no unit of length. Pass --units mm, cm or m.")
    kinds, corners = _per_plate(file, "TYPE", count, 1), _per_plate(file, "CORNERS", count, 12)
    origins, channels = _per_plate(file, "ORIGIN", count, 3), _per_plate(file, "CHANNEL", count, 6)
    times = np.arange(len(file.analog)) / (file.rate * len(file.analog) / len(file.points))
    loads = []
    for plate in range(count):
        name, outline = f"{file.source}, force plate {plate + 1}", corners[plate, :12].reshape(4, 3) * metre
        force, moment = _wrench(file, plate, int(kinds[plate, 0]), channels[plate], origins[plate, :3] * metre, metre)
        # A plate cannot pull, so this tells whether the file holds the action or the reaction.
        sign = -1.0 if force[:, 2].sum() > 0 else 1.0
        loaded = -sign * force[:, 2:] > CONTACT_FORCE
        if not loaded.any():
            continue
        force, moment = sign * force * loaded, sign * moment * loaded
        point = np.cross([0.0, 0.0, 1.0], moment) / np.where(loaded, force[:, 2:], 1.0)
        torque, axes = moment - np.cross(point, force), _plate_axes(outline)
        if kinds[plate, 0] == 3 and file.numbers("FORCE_PLATFORM:FPCOPPOLY").any():
            point[:, :2] -= metre * _kistler_error(
                point[:, :2] / metre, _per_plate(file, "FPCOPPOLY", count, 12)[plate]
            )
            torque[:, 2] = (moment - np.cross(point, force))[:, 2]
        if np.linalg.det(axes) < 0.5:
            raise SinewError(f"{name}: FORCE_PLATFORM:CORNERS does not say where it lies. Pass --forces.")
        loads.append(Load(name, times, force @ axes.T, point @ axes.T + outline.mean(axis=0), torque @ axes.T))
    return loads


def _kistler_error(point: Array, coefficients: Array) -> Array:
    """How far a bending plate misplaces the centre of pressure (S, 2), by Kistler's polynomial in the file's unit."""
    errors = [
        np.polyval(six[:3], across**2) * along**3 + np.polyval(six[3:], across**2) * along
        for along, across, six in zip(point.T, point.T[::-1], coefficients[:12].reshape(2, 6), strict=True)
    ]
    return np.column_stack(errors)


def _plate_count(file: C3d) -> int:
    return max(int(file.numbers("FORCE_PLATFORM:USED")[:1].sum()), 0) if file.analog.size else 0


def _per_plate(file: C3d, name: str, count: int, least: int) -> Array:
    """A parameter with a row of at least ``least`` numbers for each plate. It may describe plates not in use."""
    values = file.numbers(f"FORCE_PLATFORM:{name}")
    rows = max(count, len(file.numbers("FORCE_PLATFORM:TYPE")))
    if len(values) < rows * least or len(values) % rows:
        raise SinewError(f"{file.source}: FORCE_PLATFORM:{name} does not describe {count} plates. Pass --forces.")
    return values.reshape(rows, -1)


def _plate_axes(corners: Array) -> Array:
    """A plate's x, y and z (which points down) as columns, from its corners in quadrants 1 to 4."""
    along_y = corners[0] - corners[3]
    return basis(along_y, np.cross(corners[0] - corners[1], along_y))


def _wrench(file: C3d, plate: int, kind: int, channels: Array, origin: Array, metre: float) -> tuple[Array, Array]:
    """The force (N) and the moment about the middle of the surface (N m), in the plate's axes, each (S, 3)."""
    where = f"{file.source}, force plate {plate + 1}"
    if kind not in (1, 2, 3, 4) or (kind == 3 and len(channels) < 8):
        raise SinewError(f"{where}: type {kind} is not read, only 1 to 4. Pass the forces as a table with --forces.")
    indices = channels[: 8 if kind == 3 else 6].clip(0, 2**16).astype(int) - 1
    signals = np.column_stack([file.channel(index) for index in indices])
    for sample in np.flatnonzero(~(np.abs(signals) < 1e15).all(axis=1))[:1]:
        raise SinewError(f"{where}: sample {sample + 1} is not a number.")
    if kind != 4:
        signals = signals * [FORCES.get(_unit(file, index), 1.0) for index in indices]
    if kind == 1:
        force, point = signals[:, :3], signals[:, 3:] * [1.0, 1.0, 0.0] * LENGTHS.get(_unit(file, indices[3]), metre)
        return force, np.cross(point, force) + signals[:, 3:] * [0.0, 0.0, _moment_unit(file, indices[5], metre)]
    if kind == 3:
        x12, x34, y14, y23, z1, z2, z3, z4 = signals.T
        a, b, origin = origin[0], origin[1], origin * [0.0, 0.0, 1.0]
        force = np.column_stack([x12 + x34, y14 + y23, z1 + z2 + z3 + z4])
        moment = np.column_stack([b * (z1 + z2 - z3 - z4), a * (z2 + z3 - z1 - z4), b * (x34 - x12) + a * (y14 - y23)])
    else:
        if kind == 4:
            matrix = _per_plate(file, "CAL_MATRIX", plate + 1, 36)[plate]
            side = round(len(matrix) ** 0.5)
            signals = signals @ matrix[: 6 * side].reshape(6, side)[:, :6]
        force, moment = signals[:, :3], signals[:, 3:] * _moment_unit(file, indices[3], metre)
    # ORIGIN leads from the sensors up to the surface, against z; much software writes it the other way round.
    wrench = np.hstack([force, moment + np.cross(force, -origin if origin[2] > 0 else origin)])
    wrench -= _baseline(file, wrench)
    return wrench[:, :3], wrench[:, 3:]


def _unit(file: C3d, channel: int) -> str:
    return unit_key("".join(file.texts("ANALOG:UNITS")[channel : channel + 1]))


def _moment_unit(file: C3d, channel: int, metre: float) -> float:
    return MOMENTS.get(_unit(file, channel), metre)


def _baseline(file: C3d, wrench: Array) -> Array:
    """The mean (6,) over the frames that FORCE_PLATFORM:ZERO names, unless someone stood on the plate then."""
    first, last = [*file.numbers("FORCE_PLATFORM:ZERO"), 0, 0][:2]
    samples = len(wrench) // len(file.points)
    quiet = wrench[max(int(first) - 1, 0) * samples : max(int(last), 0) * samples]
    return quiet.mean(axis=0) if len(quiet) and np.abs(quiet[:, 2]).max() < 3 * CONTACT_FORCE else np.zeros(6)
