"""The tables of a motion, whether it was measured or simulated."""

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.formats.table import Table
from sinew.motion.analysis import Analysis, Effort
from sinew.motion.gait.curves import own_mass
from sinew.motion.gait.measures import SIDE_NAMES, Columns, Gait
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.io.poses import poses_to_table
from sinew.muscle.metabolism import BASAL_RATE
from sinew.render.result_files import GAIT_FILES

_GROUND_COLUMNS = (("force", "v", "N"), ("force", "p", "m"), ("torque", "", "N m"))


def result_tables(analysis: Analysis) -> dict[str, Table]:
    """The tables other than moment arms, by file name, with the columns that OpenSim's tools write."""
    body, trial, effort, muscles = analysis.body, analysis.trial, analysis.effort, tuple(analysis.body.muscle_names)
    tables = {"angles.mot": poses_to_table(body, trial.times, trial.poses)}
    if trial.marker_errors:
        tables["marker_errors.sto"] = trial.marker_errors
    if muscles:
        tables["lengths.sto"] = Table(muscles, trial.times, analysis.lengths, ("m",) * len(muscles))
    if effort is None:
        return tables
    moments = {each.name: effort.moments[:, at] for at, each in enumerate(body.coordinates) if not each.driver}
    tables["moments.sto"] = _moment_table(body, effort, moments)
    if (root := root_coordinates(body)) and not analysis.episodes:
        tables["residuals.sto"] = _moment_table(body, effort, {name: moments[name] for name in root})
    if effort.reserves or (analysis.episodes and muscles):
        tables["activations.sto"] = Table(muscles, effort.times, effort.activations)
        tables["forces.sto"] = Table(muscles, effort.times, effort.forces, ("N",) * len(muscles))
    if effort.reserves:
        tables["reserves.sto"] = _moment_table(body, effort, effort.reserves)
    if effort.ground is not None:
        parts = _GROUND_COLUMNS[: effort.ground.shape[2] // 3]
        units = {
            f"ground_{kind}_{side}_{tag}{axis}": unit for side in "rl" for kind, tag, unit in parts for axis in "xyz"
        }
        values = effort.ground.reshape(len(effort.times), -1)
        tables["ground_forces.sto"] = Table(tuple(units), effort.times, values, tuple(units.values()))
    if effort.joint_forces:
        names = tuple(f"{joint}_f{axis}" for joint in effort.joint_forces for axis in "xyz")
        values = np.hstack(list(effort.joint_forces.values()))
        tables["joint_forces.sto"] = Table(names, effort.times, values, ("N",) * len(names))
    if effort.power is not None:
        basal, names = np.full(len(effort.times), BASAL_RATE * own_mass(body)), ("total", "basal", *muscles)
        values = np.column_stack([effort.power.sum(axis=1) + basal, basal, effort.power])
        tables["metabolic_power.sto"] = Table(names, effort.times, values, ("W",) * len(names))
    return tables


def _moment_table(body: Body, effort: Effort, columns: dict[str, Array]) -> Table:
    turns = [body.coordinates[body.coordinate_index[name]].angular for name in columns]
    names = tuple(f"{name}_{'moment' if turn else 'force'}" for name, turn in zip(columns, turns, strict=True))
    values = np.reshape(list(columns.values()), (len(names), len(effort.times))).T
    return Table(names, effort.times, values, tuple("N m" if turn else "N" for turn in turns))


def gait_tables(gait: Gait) -> dict[str, Columns]:
    """The ``GAIT_FILES``: a row for each event, for each stride, and for each percent of each stride."""
    events: Columns = {
        "time": np.array([each.time for each in gait.events]),
        "side": np.array([SIDE_NAMES[each.side] for each in gait.events]),
        "event": np.array([each.kind for each in gait.events]),
        "source": np.array([each.source for each in gait.events]),
    }
    cycles: Columns = {name: np.repeat(gait.strides[name], 100) for name in ("side", "stride")}
    cycles["percent"] = np.tile(np.arange(100), len(gait.strides["side"]))
    cycles |= {name: each.ravel() for name, each in gait.cycles.items()}
    return dict(zip(GAIT_FILES, (events, gait.strides, cycles), strict=True))
