"""The config of the retina as an Isaac Lab sensor. Importing it starts no simulator."""

from dataclasses import field

from isaaclab.sensors import SensorBaseCfg
from isaaclab.utils import configclass

from sinew.motion.scene.props import EYE_CENTRES
from sinew.vision.retina import Layout
from sinew.vision.scene import Shape


@configclass
class RetinaCfg(SensorBaseCfg):
    """A pair of retinas that ride on a link. They see what is named here, and nothing else."""

    class_type: type | str = "sinew.vision.sensor:Retina"
    prim_path: str = "{ENV_REGEX_NS}/Robot"
    mount: str = "robot/skull"
    """An articulation of the scene and its link, or a rigid object. Its frame is x forward, y left, z up."""
    centres: tuple = EYE_CENTRES
    """The left and the right eye in that frame, m."""
    objects: dict[str, Shape | None] = field(default_factory=dict)
    """Rigid objects (``"ball"``) and links (``"robot/hand_r"``), each with a shape in its own frame. None takes the
    shape and colour from the spawner of a sphere, cuboid, cylinder or capsule."""
    fixtures: dict[str, Shape] = field(default_factory=dict)
    """Shapes that no physics moves, placed from each instance's origin."""
    ground: float | None = 0.0
    """The ground's height over each instance's origin, m; None for no ground."""
    covered: bool = False
    """Whether both eyes start covered."""
    rings: int = Layout.rings
    spokes: int = Layout.spokes
    inner: float = Layout.inner
    outer: float = Layout.outer
    noise: float = Layout.noise
    seed: int = Layout.seed

    def layout(self) -> Layout:
        """The photoreceptors, for :class:`sinew.vision.eyes.Eyes`."""
        return Layout(self.rings, self.spokes, self.inner, self.outer, self.noise, self.seed)
