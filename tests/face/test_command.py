"""``sinew face``, from inputs to files."""

import csv
import shutil
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image
from pxr import Usd, UsdGeom

from sinew.face.tracking.media import read_photo


def column(path, name):
    with open(path, newline="") as file:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(file)])


def frame_times(path):
    with av.open(str(path)) as container:
        return [frame.time for frame in container.decode(video=0)]


def sound(path):
    with av.open(str(path)) as container:
        resampler = av.AudioResampler("flt", "mono", 8000)
        return np.concatenate(
            [part.to_ndarray()[0] for f in container.decode(audio=0) for part in resampler.resample(f)]
        )


def film(path, pictures, milliseconds, rotation=0, beep=None):
    """A video with frames at given times, and with a beep that starts at ``beep`` seconds."""
    with av.open(str(path), "w", options={"movflags": "+faststart"}) as container:
        video = container.add_stream("libx264", 25, options={"preset": "ultrafast", "g": "1"})
        video.codec_context.height, video.codec_context.width = pictures[0].shape[:2]
        video.codec_context.time_base = Fraction(1, 1000)
        video.set_display_rotation(rotation)
        if beep is not None:
            audio, times = container.add_stream("aac", 16000, layout="mono"), np.arange(16000) / 16000
            samples = (0.5 * np.sin(4000 * times) * (times > beep)).astype(np.float32)[None]
            frame = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
            frame.sample_rate, frame.pts = 16000, 0
            container.mux([*audio.encode(frame), *audio.encode(None)])
        for picture, time in zip(pictures, milliseconds, strict=True):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "rgb24")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(video.encode(frame))
        container.mux(video.encode(None))


@pytest.fixture
def smiling(media):
    return np.array(Image.fromarray(read_photo(media / "single_face.jpg")).resize((240, 236)))


def test_a_pose_goes_to_a_picture_and_a_table_that_plays_back(run):
    run("face", "--au", "AU12=1,AU26=0.5", "--pose", 0, 20, 0, "--size", 128, "-o", "a.png", "-o", "a.csv")
    assert column("a.csv", "AU12") == [1]
    assert column("a.csv", "zygomaticus_major_r") == [1]
    run("face", "a.csv", "--size", 128, "-o", "b.png")
    run("face", "--au", "AU12=0", "--pose", 0, 20, 0, "--size", 128, "-o", "rest.png")
    first, again, rest = (np.asarray(Image.open(name), float) for name in ("a.png", "b.png", "rest.png"))
    assert np.abs(first - again).mean() < 0.05 * np.abs(first - rest).mean()


def test_animated_usd_moves_skin_and_jaw(run, tmp_path):
    (tmp_path / "units.csv").write_text("time,AU26\n0,0\n0.2,1\n0.4,1\n")
    run("face", "units.csv", "-o", "out.usd")
    stage = Usd.Stage.Open("out.usd")
    skin = UsdGeom.Mesh(stage.GetPrimAtPath("/Face/Skin")).GetPointsAttr()
    assert skin.GetTimeSamples() == [0, 1, 2]
    assert stage.GetTimeCodesPerSecond() == pytest.approx(5)
    assert (np.array(skin.Get(2)) - skin.Get(0))[:, 1].min() < -0.012
    teeth = UsdGeom.Xformable(stage.GetPrimAtPath("/Face/LowerTeeth"))
    heights = [teeth.GetLocalTransformation(code).Transform((0, -0.07, 0.02))[1] for code in (0, 2)]
    assert heights[1] < heights[0] - 0.012


def test_a_sideways_uneven_phone_video_that_hides_the_face_stays_in_step(run, smiling):
    times = [0, 40, 80, 200, 240, 280, 500, 540, 580, 620]
    pictures = [np.rot90(smiling, -1) * (index not in (4, 5)) for index in range(len(times))]
    film("phone.mp4", pictures, times, rotation=90, beep=0.3)
    figures, stderr = run("face", "phone.mp4", "--size", 128, "-o", "out.mp4", "-o", "out.csv")
    assert (figures["frames"], figures["frames_with_face"]) == (10, 8)
    assert "No face in 2 of 10" in stderr
    assert frame_times("out.mp4") == pytest.approx(np.divide(times, 1000), abs=1e-3)
    assert np.argmax(np.abs(sound("out.mp4")) > 0.2) / 8000 == pytest.approx(0.3, abs=0.01)
    assert np.flatnonzero(np.isnan(column("out.csv", "AU12"))).tolist() == [4, 5]
    assert column("out.csv", "zygomaticus_major_l").min() > 0.4
    assert np.abs(column("out.csv", "roll")).max() < 10
    with av.open("out.mp4") as container:
        assert next(container.decode(video=0)).to_image().size == (256, 128)


def test_a_cut_off_video_gives_what_it_has(run, smiling, tmp_path):
    film("whole.mp4", [smiling] * 12, range(0, 2400, 200))
    content = (tmp_path / "whole.mp4").read_bytes()
    (tmp_path / "half.mp4").write_bytes(content[: len(content) // 2])
    figures, stderr = run("face", "half.mp4", "-o", "out.csv")
    assert 3 <= figures["frames"] < 12
    assert "cut off" in stderr


def test_a_folder_gives_a_row_a_photo_in_natural_order(run, media, smiling, tmp_path):
    (tmp_path / "photos").mkdir()
    Image.fromarray(smiling).save("photos/2.png")
    Image.fromarray(smiling * 0).save("photos/10.png")
    shutil.copy(media / "multi_face.jpg", "photos/11.JPG")
    _, stderr = run("face", "photos", "-o", "out.csv", "-o", "out.gif", "--size", 64, "--no-source")
    assert column("out.csv", "found").tolist() == [1, 0, 1]
    assert "faces and copied the largest" in stderr
    assert Image.open("out.gif").size == (64, 64)


def test_a_webcam_is_read_until_its_time_is_up(run, smiling, monkeypatch):
    class Camera:
        isOpened, set, release = (lambda *_: True,) * 3

        def read(self):
            return True, smiling[..., ::-1]

    monkeypatch.setattr("cv2.VideoCapture", lambda number: Camera())
    figures, _ = run("face", "webcam", "--seconds", 0.3, "-o", "out.csv")
    assert figures["peak_units"]["AU12"] > 0.7
    assert column("out.csv", "time").max() <= 0.3


def test_no_face_is_refused_and_leaves_the_old_output(run, media, tmp_path):
    (tmp_path / "out.mp4").write_text("kept")
    for name in ("free-mountain-vector-01.jpg", "no_face.mp4"):
        assert "no face found" in run("face", media / name, "-o", "out.mp4", "--size", 64, "--seconds", 0.2)[1]
    assert "turned too far" in run("face", media / "BWPictureHuman.jpg", "-o", "out.mp4")[1]
    assert (tmp_path / "out.mp4").read_text() == "kept"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either an input"),
        (("missing.mp4",), "no such file"),
        (("junk.mp4",), "cannot read it as a video"),
        (("junk.jpg",), "cannot read the picture"),
        (("--au", "AU99=1"), "no such action unit"),
        (("--au", "zygomaticus_mayor"), "Closest: zygomaticus_major"),
        (("--au", "AU12=nan"), "from 0 to 1"),
        (("--au", "AU12=much"), "such as AU12=1"),
        (("--au", "joy", "-o", "out.txt"), "cannot write this kind"),
        (("--au", "joy", "--size", 0), "--size"),
        (("--au", "joy", "--head", "junk.jpg"), "not a USD file"),
        (("junk.jpg", "--network", "junk.jpg"), "not a network"),
        (("units.csv", "-o", "units.csv"), "this is an input"),
        (("units.csv", "--fps", 0), "--fps"),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, arguments, message):
    for name in ("junk.mp4", "junk.jpg", "units.csv"):
        (tmp_path / name).write_text("AU12\n1\n")
    figures, stderr = run("face", *arguments)
    assert figures is None
    assert message in stderr
    assert len(stderr.splitlines()) == 1
