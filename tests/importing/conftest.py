"""Small OpenSim models, written here, and ways to ask OpenSim itself about any model."""

import numpy as np
import pytest

ARM = """<?xml version="1.0" encoding="UTF-8" ?>
<OpenSimDocument Version="40000">
<Model name="arm">
  <credits>Made for Sinew's tests by nobody né personne</credits>
  <BodySet name="bodyset"><objects>
    <Body name="upper">
      <mass>2.5</mass><mass_center>0 -0.15 0.01</mass_center><inertia>0.02 0.004 0.021 0.001 0 0</inertia>
      <WrapObjectSet><objects><WrapCylinder name="pulley">
        <translation>0 -0.3 0</translation><quadrant>-x</quadrant><radius>0.02</radius><length>0.1</length>
      </WrapCylinder></objects></WrapObjectSet>
    </Body>
    <Body name="lower">
      <attached_geometry><Mesh name="shape"><socket_frame>..</socket_frame><mesh_file>lower.obj</mesh_file></Mesh>
      </attached_geometry>
      <mass>1.5</mass><mass_center>0 -0.12 0</mass_center><inertia>0.01 0.002 0.01 0 0 0</inertia>
    </Body>
  </objects></BodySet>
  <JointSet name="jointset"><objects>
    <PinJoint name="shoulder">
      <socket_parent_frame>/ground</socket_parent_frame><socket_child_frame>/bodyset/upper</socket_child_frame>
      <coordinates><Coordinate name="lift"><range>-1.5 1.5</range></Coordinate></coordinates>
    </PinJoint>
    <PinJoint name="elbow">
      <socket_parent_frame>end</socket_parent_frame><socket_child_frame>/bodyset/lower</socket_child_frame>
      <coordinates><Coordinate name="bend"><range>0 2.2</range><clamped>true</clamped></Coordinate></coordinates>
      <frames><PhysicalOffsetFrame name="end">
        <socket_parent>/bodyset/upper</socket_parent><translation>0 -0.3 0</translation>
        <orientation>0.05 0.1 0</orientation>
      </PhysicalOffsetFrame></frames>
    </PinJoint>
  </objects></JointSet>
  <ForceSet name="forceset"><objects>
    <Thelen2003Muscle name="extensor">
      <GeometryPath name="path"><PathPointSet><objects>
        <PathPoint name="a">
          <socket_parent_frame>/bodyset/upper</socket_parent_frame><location>-0.02 -0.1 0</location>
        </PathPoint>
        <PathPoint name="b">
          <socket_parent_frame>/bodyset/lower</socket_parent_frame><location>-0.015 -0.05 0.01</location>
        </PathPoint>
      </objects></PathPointSet>
      <PathWrapSet><objects><PathWrap name="w"><wrap_object>pulley</wrap_object></PathWrap></objects></PathWrapSet>
      </GeometryPath>
      <max_isometric_force>600.5</max_isometric_force><optimal_fiber_length>0.12</optimal_fiber_length>
      <tendon_slack_length>0.14</tendon_slack_length>
    </Thelen2003Muscle>
  </objects></ForceSet>
</Model>
</OpenSimDocument>
"""


@pytest.fixture(scope="session")
def arm_text():
    return ARM


@pytest.fixture
def arm(tmp_path):
    path = tmp_path / "arm.osim"
    path.write_text(ARM, encoding="utf-8")
    return path


class Oracle:
    """A model in OpenSim, posed as Sinew's body of it is, with nothing locked, clamped or held by a loop."""

    def __init__(self, opensim, path, body):
        self.model, self.body = opensim.Model(str(path)), body
        for constraint in self.model.getConstraintSet():
            constraint.set_isEnforced("Coupler" in constraint.getConcreteClassName())
        for coordinate in self.model.getCoordinateSet():
            coordinate.set_locked(False)
            coordinate.set_clamped(False)
        self.state = self.model.initSystem()
        self.coordinates = [self.model.getCoordinateSet().get(each.name) for each in body.coordinates]

    def pose(self, pose, speed=None):
        for index, coordinate in enumerate(self.coordinates):
            coordinate.setValue(self.state, float(pose[index]), False)
            coordinate.setSpeedValue(self.state, 0.0 if speed is None else float(speed[index]))
        self.model.realizeVelocity(self.state)

    def frames(self):
        places = [self.model.getBodySet().get(bone.name).getTransformInGround(self.state) for bone in self.body.bones]
        return np.array([[[*(at.R().get(i, j) for j in range(3)), at.p()[i]] for i in range(3)] for at in places])

    def rates_of_speeds(self, pose):
        """How fast each coordinate changes for each of OpenSim's speeds (C, C). They differ in ball-like joints."""
        columns = []
        for speed in np.eye(len(pose)):
            self.pose(pose, speed)
            columns.append([coordinate.getQDotValue(self.state) for coordinate in self.coordinates])
        return np.transpose(columns)


@pytest.fixture(scope="session")
def oracle(opensim):
    return lambda path, body: Oracle(opensim, path, body)
