"""One picture, saved in many ways, for the face and for the sketch."""

import random

import numpy as np
import pillow_heif
import pytest
from PIL import Image

from sinew import SinewError
from sinew.face.tracking.media import open_folder, open_video, read_photo
from sinew.formats.image import read_image
from sinew.vision.sketch.picture import read_picture

QUARTERS = np.array([[(250, 0, 0), (0, 250, 0)], [(0, 0, 250), (255, 255, 255)]], np.uint8)
PICTURE = Image.fromarray(QUARTERS.repeat(64, 0).repeat(96, 1))
STORED = {2: "FLIP_LEFT_RIGHT", 3: "ROTATE_180", 5: "TRANSPOSE", 6: "ROTATE_90", 7: "TRANSVERSE", 8: "ROTATE_270"}


def save(image, path, **options):
    if path.suffix.lower() == ".heic":
        pillow_heif.from_pillow(image).save(path, **options)
    else:
        image.save(path, **options)
    return path


def quarters(pixels):
    assert pixels.shape == (128, 192, 3)
    return pixels[32::64, 48::96].astype(int)


@pytest.mark.parametrize("suffix", ["heic", "jpg", "png", "tif", "webp", "avif"])
@pytest.mark.parametrize("orientation", STORED)
def test_a_turned_or_mirrored_photo_is_read_upright(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    path = save(PICTURE.transpose(Image.Transpose[STORED[orientation]]), tmp_path / f"a.{suffix}", exif=exif.tobytes())
    assert quarters(read_photo(path)) == pytest.approx(QUARTERS, abs=8)
    assert read_image(path, 16)[1] == (192, 128)


def test_a_tiled_heic_is_read_whole_under_any_name(tmp_path):
    path = save(PICTURE, tmp_path / "a.heic", tile_size=64)
    assert b"grid" in path.read_bytes()
    assert quarters(read_photo(path)) == pytest.approx(QUARTERS, abs=8)
    assert read_picture(path).size == (192, 128)
    ((_, frame),) = open_video(path.rename(tmp_path / "upload")).frames
    assert quarters(frame) == pytest.approx(QUARTERS, abs=8)


def test_an_avif_with_heifs_brand_and_a_heic_with_it_both_read(tmp_path):
    for path in (save(PICTURE, tmp_path / "a.avif"), save(PICTURE, tmp_path / "a.heic")):
        path.write_bytes(path.read_bytes()[:8] + b"mif1" + path.read_bytes()[12:])
        assert quarters(read_photo(path)) == pytest.approx(QUARTERS, abs=8)


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [("CMYK", "jpg"), ("CMYK", "tif"), ("P", "png"), ("L", "heic"), ("I;16", "png"), ("I;16", "heic"), ("F", "tif")],
)
def test_every_kind_of_pixel_becomes_rgb(tmp_path, mode, suffix):
    grey, plain = PICTURE.convert("L"), mode in ("CMYK", "P")
    image = PICTURE.convert(mode) if plain else grey
    if mode in ("I;16", "F"):
        image = Image.fromarray(np.asarray(grey) * (np.uint16(257) if mode == "I;16" else np.float32(0.001)))
    expected = QUARTERS if plain else quarters(np.asarray(grey.convert("RGB")))
    assert quarters(read_photo(save(image, tmp_path / f"a.{suffix}"))) == pytest.approx(expected, abs=8)


@pytest.mark.parametrize("suffix", ["heic", "png", "gif"])
def test_what_is_transparent_is_grey(tmp_path, suffix):
    image = PICTURE.convert("RGBA")
    image.paste((0, 0, 0, 0), (0, 0, 96, 64))
    assert quarters(read_photo(save(image, tmp_path / f"a.{suffix}")))[0] == pytest.approx(
        np.array([(128, 128, 128), (0, 250, 0)]), abs=8
    )


def test_a_photo_with_a_tag_of_the_wrong_type_is_still_turned(tmp_path):
    # Orientation 6, and a resolution given as text.
    tags = "4d4d002a00000008 0002 0112000300000001 00060000 011a000200000003 37320000 00000000"
    path = save(PICTURE.rotate(90, expand=True), tmp_path / "a.png", exif=b"Exif\0\0" + bytes.fromhex(tags))
    assert quarters(read_photo(path)) == pytest.approx(QUARTERS)


@pytest.mark.parametrize("suffix", ["heic", "jpg", "png", "tif", "webp"])
def test_a_damaged_photo_is_refused_in_one_line_and_silently(tmp_path, capfd, suffix):
    whole, rng = (path := save(PICTURE, tmp_path / f"a.{suffix}")).read_bytes(), random.Random(0)
    for size in (10, len(whole) // 2, len(whole) - 40):
        path.write_bytes(whole[:size])
        with pytest.raises(SinewError, match=rf"a\.{suffix}: .*cut off"):
            read_photo(path)
    assert not capfd.readouterr().err
    for _ in range(20):
        changed = bytearray(whole)
        changed[rng.randrange(min(len(whole), 600))] ^= 1 << rng.randrange(8)
        path.write_bytes(changed)
        try:
            assert read_photo(path).shape[2] == 3
        except SinewError as error:
            assert str(error).startswith(str(path))


def test_a_folder_is_read_in_natural_order_and_names_what_it_skips(tmp_path):
    for name, level in (("10.jpg", 200), ("2.HEIC", 100), ("1.png", 0)):
        save(Image.new("RGB", (64, 64), (level,) * 3), tmp_path / name)
    (tmp_path / ".DS_Store").write_text("hidden")
    assert not open_folder(tmp_path, None).warnings
    (tmp_path / "3.dng").write_text("raw")
    (tmp_path / "more.jpg").mkdir()
    footage = open_folder(tmp_path, None)
    assert [image.mean() for _, image in footage.frames] == pytest.approx([0, 100, 200], abs=3)
    assert footage.warnings[0].endswith(": 3.dng, more.jpg.")
