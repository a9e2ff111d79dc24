"""A recorded walk through OpenSim's own tools: the peer of ``sinew analyze``, for speed and for accuracy."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sinew.formats.table import Table, read_table, write_table
from sinew.motion.analysis import Analysis
from sinew_tasks.benchmarks._timing import timed


@dataclass(frozen=True)
class Walk:
    """The files of one recording, and the seconds of it to analyse."""

    model: Path
    markers: Path
    tasks: Path
    loads: Path
    start: float
    end: float


class OpenSimTools:
    """Each method runs one tool, by default with OpenSim's own settings, and returns its result.

    Attributes:
        seconds: The CPU time of each tool. Loading the model is not counted.
    """

    def __init__(self, opensim: Any, walk: Walk, folder: Path) -> None:
        self.opensim, self.walk, self.folder = opensim, walk, folder
        self.seconds: dict[str, float] = {}

    def inverse_kinematics(self, accuracy: float = 1e-5) -> Table:
        """Joint angles. The other tools start from these."""
        if b"<InverseKinematicsTool" in self.walk.tasks.read_bytes():
            tool = self.opensim.InverseKinematicsTool(str(self.walk.tasks), False)
        else:
            tool = self.opensim.InverseKinematicsTool()
            tool.set_IKTaskSet(self.opensim.IKTaskSet(str(self.walk.tasks)))
        model = self._model()
        tool.setModel(model)
        tool.set_accuracy(accuracy)
        tool.setMarkerDataFileName(str(self.walk.markers))
        tool.setOutputMotionFileName(str(self.folder / "angles.mot"))
        self._run("inverse_kinematics", tool)
        return read_table(self.folder / "angles.mot")

    def inverse_dynamics(self) -> Table:
        """Joint moments."""
        tool, model, excluded = self.opensim.InverseDynamicsTool(), self._model(), self.opensim.ArrayStr()
        excluded.append("muscles")
        tool.setModel(model)
        tool.setExcludedForces(excluded)
        tool.setOutputGenForceFileName("moments.sto")
        self._feed(tool)
        self._run("inverse_dynamics", tool)
        return read_table(self.folder / "moments.sto")

    def muscle_analysis(self, coordinates: Sequence[str]) -> Table:
        """Muscle lengths; it also writes the moment arms about ``coordinates``."""
        analysis, names = self.opensim.MuscleAnalysis(), self.opensim.ArrayStr()
        for name in coordinates:
            names.append(name)
        analysis.setCoordinates(names)
        self._analyze("muscle_analysis", self._model(), analysis, loaded=False)
        return read_table(self.folder / "walk_MuscleAnalysis_Length.sto")

    def static_optimization(self, crossed: Sequence[str], uncrossed: Sequence[str], step: int = 1) -> Table:
        """Activations every ``step`` frames, with reserves of 1 N m where muscles cross and ample ones elsewhere."""
        model, analysis = self._model(), self.opensim.StaticOptimization()
        analysis.setStepInterval(step)
        self._add_reserves(model, dict.fromkeys(crossed, 1.0) | dict.fromkeys(uncrossed, 1000.0))
        self._analyze("static_optimization", model, analysis, loaded=True)
        return read_table(self.folder / "walk_StaticOptimization_activation.sto")

    def joint_reaction(self, forces: Table, step: int = 1) -> Table:
        """Each joint's force on its child, in that one's frame, every ``step`` frames.

        ``forces`` has a column for each muscle, and one named ``<coordinate>_reserve`` for each other actuator.
        """
        model, analysis, child = self._model(), self.opensim.JointReaction(), self.opensim.ArrayStr()
        self._add_reserves(model, {name[:-8]: 1.0 for name in forces.names if name.endswith("_reserve")})
        own = [each.getName() for each in model.getActuators() if each.getName() not in forces.names]
        values = np.pad(forces.values, ((0, 0), (0, len(own))))
        write_table(Table((*forces.names, *own), forces.times, values), self.folder / "actuators.sto")
        child.append("child")
        analysis.setName("JointReaction")
        analysis.setStepInterval(step)
        analysis.setOnBody(child)
        analysis.setInFrame(child)
        analysis.setForcesFileName(str(self.folder / "actuators.sto"))
        self._analyze("joint_reaction", model, analysis, loaded=True)
        table = read_table(self.folder / "walk_JointReaction_ReactionLoads.sto")
        return replace(table, names=tuple(re.sub(r"_on_.+_in_.+(_\w\w)$", r"\1", name) for name in table.names))

    def _add_reserves(self, model: Any, strengths: Mapping[str, float]) -> None:
        for name, strength in strengths.items():
            reserve = self.opensim.CoordinateActuator(name)
            reserve.setName(f"{name}_reserve")
            reserve.setOptimalForce(strength)
            model.addForce(reserve)
            reserve.thisown = False

    def _model(self) -> Any:
        model = self.opensim.Model(str(self.walk.model))
        model.initSystem()
        return model

    def _feed(self, tool: Any, loaded: bool = True) -> None:
        tool.setCoordinatesFileName(str(self.folder / "angles.mot"))
        if loaded:
            tool.setLowpassCutoffFrequency(6.0)
            tool.setExternalLoadsFileName(str(self.walk.loads))

    def _analyze(self, name: str, model: Any, analysis: Any, loaded: bool) -> None:
        tool = self.opensim.AnalyzeTool()
        analysis.setStartTime(self.walk.start)
        analysis.setEndTime(self.walk.end)
        tool.setName("walk")
        tool.updAnalysisSet().cloneAndAppend(analysis)
        self._feed(tool, loaded)
        tool.setModel(model)
        tool.addAnalysisSetToModel()
        tool.setLoadModelAndInput(True)
        self._run(name, tool)

    def _run(self, name: str, tool: Any) -> None:
        tool.setResultsDir(str(self.folder))
        (tool.setInitialTime if hasattr(tool, "setInitialTime") else tool.setStartTime)(self.walk.start)
        (tool.setFinalTime if hasattr(tool, "setFinalTime") else tool.setEndTime)(self.walk.end)
        self.seconds[name] = timed("cpu", tool.run)


def actuator_forces(analysis: Analysis) -> Table:
    """What drives an analysis's motion, for :meth:`OpenSimTools.joint_reaction`: its muscles, and all they leave."""
    body, effort = analysis.body, analysis.effort
    assert effort is not None
    rest = {name: effort.moments[:, body.coordinate_index[name]] for name in body.free_coordinates} | effort.reserves
    names = *body.muscle_names, *(f"{name}_reserve" for name in rest)
    return Table(names, effort.times, np.column_stack([effort.forces, *rest.values()]))


def joint_force_errors(ours: Table, theirs: Table) -> dict[str, float]:
    """For each joint, the RMS size of the difference between the two forces, over the peak size of theirs."""
    errors, joints = rms_differences(ours, theirs), [name[:-3] for name in ours.names[::3]]
    return {
        joint: float(np.linalg.norm([errors[f"{joint}_f{axis}"] for axis in "xyz"]))
        / np.linalg.norm([theirs[f"{joint}_f{axis}"] for axis in "xyz"], axis=0).max()
        for joint in joints
    }


def rms_differences(ours: Table, theirs: Table) -> dict[str, float]:
    """The RMS difference of each of our columns from theirs, at those of their times that lie within ours."""
    shared = (theirs.times >= ours.times[0] - 1e-3) & (theirs.times <= ours.times[-1] + 1e-3)
    differences = {name: np.interp(theirs.times, ours.times, ours[name]) - theirs[name] for name in ours.names}
    return {name: float(np.sqrt(np.mean(difference[shared] ** 2))) for name, difference in differences.items()}
