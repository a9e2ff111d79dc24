"""Showing a recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from pxr import Usd

from sinew.anatomy.library import load_body, open_stage
from sinew.anatomy.usd import usd_errors
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES
from sinew.motion.recording import Recording
from sinew.render.usd.recording import MAX_BYTES, load_recording
from sinew_tasks.studio.drawing import Drawing
from sinew_tasks.studio.plans import MOTIONS
from sinew_tasks.studio.remote import Channel
from sinew_tasks.studio.services.baked import Baked
from sinew_tasks.studio.services.show import Show
from sinew_tasks.studio.services.staging import Stager, framing

HEAD_HEIGHT = 1.6
UPRIGHT = np.array([[0, 0, 1, 0], [1, 0, 0, 0], [0, 1, 0, HEAD_HEIGHT], [0, 0, 0, 1.0]])
"""From a head's frame to the world, in which it looks along +x."""
PORTRAIT = framing(np.array([[-0.1, -0.17, HEAD_HEIGHT - 0.22], [0.05, 0.17, HEAD_HEIGHT + 0.14]]), -0.3, 0.0)


def is_face(stage: Usd.Stage) -> bool:
    """Whether ``sinew face`` recorded it."""
    return bool((root := stage.GetDefaultPrim()) and root.HasAttribute("sinew:activations") and root.GetChild("EyeL"))


def read_motion(path: str, body: str) -> tuple[Recording, tuple[str, ...]]:
    """A recording, or any motion of ``body`` as one in which the muscles rest; and notes on how it was read."""
    if (suffix := Path(path).suffix.lower()) in USD_SUFFIXES:
        return load_recording(path), ()
    if suffix not in MOTIONS:
        raise SinewError(f"{path}: cannot play this kind of file. Open {', '.join(USD_SUFFIXES + MOTIONS)}.")
    from sinew.motion.reading import TrialCfg
    from sinew.motion.scaling.unmarked import read_on_subject

    model, trial = read_on_subject(load_body(body), path, TrialCfg())
    idle = np.zeros((len(trial.times), 1, len(model.muscles)))
    return Recording(model, trial.times, trial.poses[:, None], idle, idle, np.zeros((1, 3))), trial.notes


class Player(Show):
    """Shows a ``recording`` with any flesh that its ``stage`` holds, or else the face on that stage."""

    def __init__(self, channel: Channel, recording: Recording | None, stage: Usd.Stage | None, plain: bool) -> None:
        super().__init__(channel, Stager())
        self._recording, self._stage, self._time, self.baked = recording, stage, 0.0, None
        if stage and (root := stage.GetDefaultPrim().GetChild("Flesh") if recording else stage.GetDefaultPrim()):
            self.baked = Baked(root, np.eye(4) if recording else UPRIGHT, plain)

    def seek(self, time: float) -> None:
        """Go to so many seconds from its start."""
        self._time, self.stale = time, True

    def drawing(self) -> Drawing:
        viewing, baked = self.viewing, self.baked
        code = self._time * self._stage.GetTimeCodesPerSecond() if self._stage else 0.0
        if self._recording is None:
            assert baked is not None
            models = {"Face0": baked.skin(code)} | (baked.bones(code) if "bones" in viewing.layers else {})
            tubes = baked.muscles(code) if "muscles" in viewing.layers else {}
            return Drawing(self._time, np.zeros(3), PORTRAIT, False, models, tubes)
        if fleshed := baked is not None and "skin" in viewing.layers:
            # Flesh makes way for a head only if there is a track for one.
            left_out = ("skin",) if self._recording.face else ("skin", "face")
            viewing = replace(viewing, layers=tuple(each for each in viewing.layers if each not in left_out))
        drawing = self.stager.draw(self._recording, self._recording.times[0] + self._time, viewing, None)
        flesh = {"Skin": baked.skin(code)} if baked and fleshed else {}
        return replace(drawing, time=self._time, models=drawing.models | flesh)


def play(channel: Channel, path: str, body: str, plain: bool) -> None:
    """Tell ``opened`` its name, instances, seconds, whether it has a skin and shows it, and notes. Then serve it."""
    stage = open_stage(path, MAX_BYTES) if Path(path).suffix.lower() in USD_SUFFIXES else None
    recording, notes = (None, ()) if stage and is_face(stage) else read_motion(path, body)
    with usd_errors(f"{path}: the recording is damaged."):
        player = Player(channel, recording, stage, plain)
    if recording is None:
        assert stage is not None
        channel.tell("opened", "face", 1, stage.GetEndTimeCode() / stage.GetTimeCodesPerSecond(), True, False, ())
    else:
        cast = recording, *recording.others
        clothed = bool(stage and any(map(stage.GetDefaultPrim().GetChild, ("Flesh", "Characters", "Skin"))))
        skins, name = (
            bool(player.baked) or any(each.body.skins for each in cast),
            " and ".join(each.body.name for each in cast),
        )
        channel.tell(
            "opened", name, len(recording.origins), float(np.ptp(recording.times)), skins, clothed and skins, notes
        )
    channel.serve(player)
