import av
import numpy as np
import pytest
from PIL import Image

from sinew import SinewError
from sinew.formats.video import VideoWriter


def plain(number, size=(48, 64)):
    return np.full((*size, 3), (200, number, 40), np.uint8)


def test_an_mp4_is_common_h264_and_keeps_its_colours_and_timing(tmp_path):
    with VideoWriter(tmp_path / "a b.MP4", 30) as video:
        for number in range(45):
            video.write(plain(4 * number, (47, 63)))
    with av.open(tmp_path / "a b.MP4") as file:
        stream = file.streams.video[0].codec_context
        assert (stream.codec.name, stream.pix_fmt, stream.width, stream.height) == ("h264", "yuv420p", 64, 48)
        assert file.duration == 1_500_000
        colors = [frame.to_ndarray(format="rgb24").mean(axis=(0, 1)) for frame in file.decode(video=0)]
    assert np.array(colors) == pytest.approx(np.array([(200, 4 * number, 40) for number in range(45)]), abs=4)
    data = (tmp_path / "a b.MP4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


def test_a_gif_loops_and_keeps_every_frame_across_palettes(tmp_path):
    with VideoWriter(tmp_path / "a.gif", 25) as video:
        for number in range(160):
            video.write(plain(number))
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, gif.info["loop"], gif.info["duration"]) == (160, 0, 40)
        for number in (0, 149, 150, 159):
            gif.seek(number)
            assert gif.convert("RGB").getpixel((5, 5)) == pytest.approx((200, number, 40), abs=2)


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
@pytest.mark.parametrize("frames", [[], [plain(0), plain(0, (10, 10))], [plain(0) / 255]])
def test_a_failed_video_leaves_the_old_file(tmp_path, name, frames):
    (tmp_path / name).write_text("old")
    with pytest.raises(SinewError, match=name), VideoWriter(tmp_path / name, 30) as video:
        for frame in frames:
            video.write(frame)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
