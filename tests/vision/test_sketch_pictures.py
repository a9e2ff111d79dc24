import struct
import zlib

import numpy as np
import pytest
from matplotlib.cbook import get_sample_data
from PIL import Image, ImageOps

from sinew.errors import SinewError
from sinew.vision.sketch.canvas import chamfer, draw, save_image
from sinew.vision.sketch.drawings import builtin_drawing
from sinew.vision.sketch.picture import read_picture
from sinew.vision.sketch.quickdraw import read_quickdraw

HOUSE = builtin_drawing("house")
GREY = Image.fromarray(draw(HOUSE, (400, 400)))
LEVELS = np.asarray(GREY) / 255


def transparent(color):
    image = Image.new("RGBA", GREY.size, color)
    image.putalpha(ImageOps.invert(GREY))
    return image


def scanned():
    y, x = np.indices(LEVELS.shape) / 400
    light = 0.9 - 0.25 * x - 0.4 * (y - 0.5) ** 2
    noisy = light * (0.4 + 0.6 * LEVELS) + np.random.default_rng(0).normal(0, 0.015, LEVELS.shape)
    return Image.fromarray((255 * noisy).astype(np.uint8))


SAVED = {
    "grey.png": lambda: GREY,
    "rough.jpg": lambda: GREY.convert("RGB"),
    "print.jpg": lambda: GREY.convert("CMYK"),
    "palette.gif": lambda: GREY.convert("P"),
    "bits.bmp": lambda: GREY.convert("1", dither=Image.Dither.NONE),
    "deep.png": lambda: Image.fromarray((20_000 + 40_000 * LEVELS).astype(np.uint16)),
    "float.tiff": lambda: Image.fromarray(LEVELS.astype(np.float32)),
    "black_on_clear.png": lambda: transparent("black"),
    "white_on_clear.webp": lambda: transparent("white"),
    "chalk.png": lambda: ImageOps.colorize(GREY, "white", "darkgreen"),
    "yellow.png": lambda: ImageOps.colorize(GREY, "yellow", "white"),
    "faint.png": lambda: ImageOps.colorize(GREY, (240, 240, 240), "white"),
    "scan.jpg": scanned,
    "hairlines.png": lambda: Image.fromarray(draw(HOUSE, (3000, 3000), width=0)),
    "icon.png": lambda: Image.fromarray(draw(HOUSE, (64, 64))),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_drawing_has_the_same_lines_however_it_is_saved(tmp_path, name):
    SAVED[name]().save(tmp_path / name)
    picture = read_picture(tmp_path / name)
    assert chamfer(HOUSE, picture.points()) < (0.005 if name == "icon.png" else 0.003)
    assert not picture.notes


@pytest.mark.parametrize("suffix", ["jpg", "png", "tiff"])
def test_a_sideways_picture_is_read_upright_and_keeps_its_frame(tmp_path, suffix):
    flat = [0.5 + (stroke - 0.5) * (1, 0.5) for stroke in HOUSE]
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(draw(flat, (600, 300))).rotate(90, expand=True).save(tmp_path / f"a.{suffix}", exif=exif)
    picture = read_picture(tmp_path / f"a.{suffix}")
    assert picture.size == (600, 300)
    assert chamfer(flat, picture.points()) < 0.003


def test_a_photograph_becomes_edges_with_a_note():
    picture = read_picture(str(get_sample_data("grace_hopper.jpg", asfileobj=False)))
    assert "main edges" in picture.notes[0]
    assert 0.01 < picture.ink.mean() < 0.1


@pytest.mark.parametrize(
    "image",
    [
        Image.new("RGB", (300, 200), "white"),
        Image.new("L", (1, 1)),
        Image.new("RGBA", (50, 50)),
        Image.new("I;16", (50, 50)),
        Image.linear_gradient("L"),
        Image.fromarray(np.random.default_rng(0).normal(230, 3, (600, 600)).astype(np.uint8)),
    ],
)
def test_a_blank_picture_is_refused(tmp_path, image):
    image.save(tmp_path / "a.png")
    with pytest.raises(SinewError, match="blank"):
        read_picture(tmp_path / "a.png")


@pytest.mark.parametrize("size", [(11_000, 11_000), (60_000, 60_000), (70_000, 1)])
def test_a_huge_picture_is_refused_from_its_header(tmp_path, size):
    GREY.save(path := tmp_path / "a.png")
    saved = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", *size) + saved[24:29]
    path.write_bytes(saved[:12] + header + struct.pack(">I", zlib.crc32(header)) + saved[33:])
    with pytest.raises(SinewError, match="120 megapixels"):
        read_picture(path)


def test_a_cut_off_picture_is_refused(tmp_path):
    GREY.save(path := tmp_path / "a.png")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(SinewError, match="cut off"):
        read_picture(path)


def test_the_canvas_is_dark_on_white_and_framed_like_the_picture(tmp_path):
    save_image(draw([np.array([(0.25, 0.4), (0.75, 0.4)]), np.array([(0.9, 0.6)])], (800, 400)), tmp_path / "a.png")
    image = np.asarray(Image.open(tmp_path / "a.png"))
    assert image.shape == (400, 800)
    assert [image[120, 400], image[280, 720], image[120, 190], image[200, 400]] == [0, 0, 255, 255]
    assert draw([], (10_000, 5_000)).shape == (2048, 4096)


def test_chamfer_averages_both_directions():
    points = np.stack([np.linspace(0, 1, 2001), np.zeros(2001)], axis=1)
    assert chamfer([np.array([(0, 0.1), (1, 0.1)])], points) == pytest.approx(0.1, abs=1e-4)
    # Half of the line is missing, and lies 0.25 away on average.
    assert chamfer([np.array([(0, 0), (0.5, 0)])], points) == pytest.approx(0.125 / 2, abs=1e-3)
    assert chamfer([], points) == np.inf


def test_quickdraw_reads_raw_strokes_and_names_a_bad_line(tmp_path):
    good = '\ufeff{"word": "line", "drawing": [[[10, 410], [7, 7], [0, 90]]]}\r\n\r\n'
    (path := tmp_path / "a.ndjson").write_text(good, encoding="utf-8")
    assert read_quickdraw(path)["line"][0][0] == pytest.approx(np.array([(0.08, 0.5), (0.92, 0.5)]))
    path.write_text(good + '{"word": "line", "drawing": [[[1, 2], [3]]]}', encoding="utf-8")
    with pytest.raises(SinewError, match="line 3"):
        read_quickdraw(path)
