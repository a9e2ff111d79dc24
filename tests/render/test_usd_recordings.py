import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import av
import numpy as np
import pytest
from pxr import Gf, Sdf, Usd, UsdGeom, UsdSkel, UsdValidation

from sinew import SinewError
from sinew.anatomy.body import Mesh, Skin
from sinew.anatomy.library import body_path
from sinew.anatomy.skinning import Skinning
from sinew.cli import render
from sinew.formats.table import read_table
from sinew.graphics.figure import Figure
from sinew.render.film import FilmCfg
from sinew.render.outputs import save_recording
from sinew.render.usd.recording import RecordingWriter, load_recording

FIELDS = ("times", "poses", "activations", "forces", "origins")


def faults(path):
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    assert len(validators) > 20
    found = UsdValidation.ValidationContext(validators).Validate(Usd.Stage.Open(str(path)))
    return [fault.GetErrorAsString() for fault in found]


def viewed_bones(path, code):
    """The bones' frames as USD itself works them out."""
    stage = Usd.Stage.Open(str(path))
    bones = UsdGeom.PointInstancer(stage.GetPrimAtPath("/Recording/Bones"))
    return np.array(bones.ComputeInstanceTransformsAtTime(code, code)).swapaxes(1, 2)


def drawn_bones(recording, frame):
    with_meshes = [bool(bone.meshes) for bone in recording.body.bones]
    return Figure(recording.body).frames(recording.poses[frame], recording.origins)[:, with_meshes].reshape(-1, 4, 4)


@pytest.fixture(scope="module")
def saved(tmp_path_factory, stroll):
    path = tmp_path_factory.mktemp("usd") / "three walkers.usd"
    save_recording(stroll(3, 2), path)
    return path


@pytest.mark.parametrize("suffix", [".usd", ".usda", ".usdc"])
def test_a_recording_loads_back_exactly_and_is_valid_usd(tmp_path, walker, stroll, suffix):
    recording = stroll(2, 0.2, replace(walker, name='a "b" @c@ </d>'))
    save_recording(recording, tmp_path / f"a{suffix}")
    loaded = load_recording(tmp_path / f"a{suffix}")
    assert all(np.array_equal(getattr(loaded, name), getattr(recording, name)) for name in FIELDS)
    assert (loaded.body.name, loaded.body.muscle_names) == (recording.body.name, walker.muscle_names)
    assert faults(tmp_path / f"a{suffix}") == []


def test_a_viewer_finds_bones_muscles_colours_and_camera_where_they_belong(saved, stroll):
    recording, stage = stroll(3, 2), Usd.Stage.Open(str(saved))
    assert (stage.GetEndTimeCode() - stage.GetStartTimeCode()) / stage.GetTimeCodesPerSecond() == 2
    assert viewed_bones(saved, 30) == pytest.approx(drawn_bones(recording, 50), abs=3e-3)

    curves = UsdGeom.BasisCurves(stage.GetPrimAtPath("/Recording/Muscles"))
    points = np.array(curves.GetPointsAttr().Get(30)).reshape(3, 22, -1, 3)
    lines = Figure(recording.body).place(recording.poses[50], recording.origins).lines
    assert points[:, :, [0, -1]] == pytest.approx(lines[:, :, [0, -1]], abs=1e-4)
    assert len(curves.GetWidthsAttr().Get(30)) == sum(curves.GetCurveVertexCountsAttr().Get()) == points.size / 3
    red = np.array(curves.GetDisplayColorPrimvar().ComputeFlattened(30))[:, 0]
    assert (np.diff(red[np.argsort(recording.activations[50].ravel())]) >= 0).all() and np.ptp(red) > 0.5

    for code in (0, 30, 60):
        frustum = UsdGeom.Camera(stage.GetPrimAtPath("/Recording/Camera")).GetCamera(code).frustum
        assert all(frustum.Intersects(Gf.Vec3d(*point)) for point in viewed_bones(saved, code)[:, :3, 3])


def test_it_plays_without_sinew(saved):
    script = (
        "import sys; from pxr import Usd, UsdGeom; stage = Usd.Stage.Open(sys.argv[1]);"
        "print(*[UsdGeom.BBoxCache(code, ['default']).ComputeWorldBound(stage.GetPrimAtPath('/Recording/Bones'))"
        ".ComputeCentroid()[0] for code in (0, 60)], 'sinew' in sys.modules)"
    )
    environment = {name: value for name, value in os.environ.items() if name != "PXR_PLUGINPATH_NAME"}
    start, end, imported = subprocess.check_output([sys.executable, "-c", script, saved], env=environment).split()
    assert float(end) - float(start) == pytest.approx(2.6, abs=0.01) and imported == b"False"


def test_512_walkers_take_under_20_mb_a_second_and_stay_true_between_samples(tmp_path, stroll):
    recording = stroll(512, 0.6)
    save_recording(recording, tmp_path / "crowd.usd")
    save_recording(stroll(1, 0), tmp_path / "still.usd")
    meshes = (tmp_path / "still.usd").stat().st_size
    assert meshes + ((tmp_path / "crowd.usd").stat().st_size - meshes) * 10 / 0.6 < 200e6
    assert faults(tmp_path / "crowd.usd") == []
    errors = viewed_bones(tmp_path / "crowd.usd", 10 * 30 / 50) - drawn_bones(recording, 10)
    assert np.abs(errors[:, :3, 3]).max() < 0.015


def test_a_stream_ends_as_one_file_even_after_an_error(tmp_path, stroll):
    recording = stroll(2, 1, rate=200)
    with pytest.raises(SinewError, match="does not follow"):  # noqa: SIM117
        with RecordingWriter(tmp_path / "a.usda", recording.body, recording.origins, piece_seconds=0.3) as writer:
            for frame in [*range(201), 7]:
                writer.append(*(getattr(recording, name)[frame] for name in FIELDS[:4]))
    assert [path.name for path in tmp_path.iterdir()] == ["a.usda"]
    loaded = load_recording(tmp_path / "a.usda")
    assert all(np.array_equal(getattr(loaded, name), getattr(recording, name)) for name in FIELDS)
    assert viewed_bones(tmp_path / "a.usda", 15) == pytest.approx(drawn_bones(recording, 100), abs=3e-3)


def test_a_killed_run_leaves_what_it_had(tmp_path, saved):
    script = """if True:
        import os, signal, sys
        from sinew.render.usd.recording import RecordingWriter, load_recording
        source = load_recording(sys.argv[1])
        with RecordingWriter(sys.argv[2], source.body, source.origins, piece_seconds=0.5) as writer:
            for frame in range(90):
                writer.append(source.times[frame], source.poses[frame], source.activations[frame], source.forces[frame])
            os.kill(os.getpid(), signal.SIGKILL)
    """
    assert subprocess.run([sys.executable, "-c", script, saved, tmp_path / "run/a.usd"]).returncode == -signal.SIGKILL
    path = (tmp_path / "run").rename(tmp_path / "moved") / "a.usd"
    left, whole = load_recording(path), load_recording(saved)
    assert np.array_equal(left.poses, whole.poses[:76]) and np.array_equal(left.times, whole.times[:76])
    assert viewed_bones(path, 42) == pytest.approx(drawn_bones(whole, 70), abs=3e-3)
    assert faults(path) == []

    next(path.parent.glob("*/1.usdc")).unlink()
    with pytest.raises(SinewError, match=r"a\.usd"):
        load_recording(path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda layer: setattr(layer.GetAttributeAtPath("/Recording.sinew:recordingVersion"), "default", 99),
            "Upgrade",
        ),
        (lambda layer: layer.SetTimeSample("/Recording.sinew:poses", 30.0, [1.0]), "code 30: sinew:poses"),
        (lambda layer: layer.SetTimeSample("/Recording.sinew:time", 30.0, -1.0), "must rise"),
    ],
)
def test_an_edited_recording_is_refused_with_the_reason(tmp_path, saved, edit, message):
    layer = Sdf.Layer.OpenAsAnonymous(str(saved))
    edit(layer)
    layer.Export(str(tmp_path / "a.usdc"))
    with pytest.raises(SinewError, match=message):
        load_recording(tmp_path / "a.usdc")


def test_the_command_converts_an_excerpt(tmp_path, sinew, saved, stroll):
    options = "--instance 2 --start 3 --end 3.2 --size 160x90 --fps 10 -o a.mp4 -o a.sto --json"
    done = sinew("render", saved, *options.split(), cwd=tmp_path)
    assert json.loads(done.stdout) == {
        "instances": 1,
        "frames": 11,
        "seconds": pytest.approx(0.2),
        "files": ["a.mp4", "a.sto"],
    }
    with av.open(tmp_path / "a.mp4") as file:
        assert [frame.width for frame in file.decode(video=0)] == [160] * 3
    knee = stroll(3, 2).poses[50:61, 2, load_recording(saved).body.coordinate_index["knee_angle_r"]]
    assert read_table(tmp_path / "a.sto")["knee_angle_r"] == pytest.approx(np.degrees(knee), abs=1e-4)


def test_the_command_refuses_bad_input_in_one_line(tmp_path, refusal, saved):
    (tmp_path / "cut.usd").write_bytes(saved.read_bytes()[:100_000])
    for arguments, message in [
        (["cut.usd"], "cut.usd: not readable"),
        ([body_path("walker")], "holds no Sinew recording"),
        ([saved, "-o", saved], "this is an input"),
        ([saved, "--instance", 3], "Use 0 to 2"),
        ([saved, "--size", "big"], "WIDTHxHEIGHT"),
        ([saved, "--show", "bone"], "Closest: bones"),
    ]:
        assert message in refusal("render", *arguments)


def test_usds_own_skinning_puts_the_skin_where_a_video_draws_it(tmp_path, walker, stroll):
    random = np.random.default_rng(0)
    patch = Mesh("patch", random.normal(0, 0.1, (3, 3)).astype(np.float32), np.array([[0, 1, 2]], np.int32))
    binds = tuple((np.eye(3, 4) + random.normal(0, 0.1, (2, 3, 4))).ravel().tolist())
    skin = Skin("skin", (patch,), ("femur_r", "tibia_r"), binds, (0, 1, 0, 0) * 3, (0.3, 0.7, 0.0, 0.0) * 3)
    recording = stroll(2, 0.2, replace(walker, skins=(skin,)))
    save_recording(recording, tmp_path / "a.usd", cfg=FilmCfg(layers=["skin", "muscles"]))
    assert faults(tmp_path / "a.usd") == []
    assert np.array_equal(load_recording(tmp_path / "a.usd").poses, recording.poses)
    stage = Usd.Stage.Open(str(tmp_path / "a.usd"))
    shown = [UsdGeom.Imageable.Get(stage, f"/Recording/{name}").ComputeVisibility() for name in ("Bones", "Muscles")]
    assert shown == ["invisible", "inherited"]
    for instance, frames in enumerate(Figure(walker).frames(recording.poses[5], recording.origins)):
        root, cache = stage.GetPrimAtPath(f"/Recording/Skin/skin_{instance}"), UsdSkel.Cache()
        cache.Populate(UsdSkel.Root(root), Usd.PrimDefaultPredicate)
        mesh, points = root.GetChild("Mesh"), root.GetAttributeAtPath("Mesh.points").Get()
        moves = cache.GetSkelQuery(UsdSkel.BindingAPI(mesh).GetInheritedSkeleton()).ComputeSkinningTransforms(3)
        assert cache.GetSkinningQuery(mesh).ComputeSkinnedPoints(moves, points, 3)
        assert np.array(points) == pytest.approx(Skinning(recording.body, skin).vertices(frames), abs=1e-4)
    with pytest.raises(SinewError, match="has no skin to show"):
        save_recording(stroll(), tmp_path / "b.usd", cfg=FilmCfg(layers=["skin"]))


def test_usd_colours_muscles_by_force_when_asked(tmp_path, stroll):
    recording = stroll(1, 0.1)
    save_recording(replace(recording, forces=0 * recording.forces), tmp_path / "a.usd", cfg=FilmCfg(color="force"))
    stage = Usd.Stage.Open(str(tmp_path / "a.usd"))
    assert set(UsdGeom.Gprim.Get(stage, "/Recording/Muscles").GetDisplayColorPrimvar().GetIndices(0)) == {0}


@pytest.mark.parametrize(
    ("output", "options", "noted"),
    [
        ("a.usd", {"size": "64x64", "fps": 10, "color": "force"}, ["--size", "--fps"]),
        ("a.usd", {"show": "bones", "color": "force"}, ["--color"]),
        ("a.mot", {"show": "bones", "instance": None}, ["--show", "a"]),
        ("a.usd", {"show": "muscles,bones"}, []),
    ],
)
def test_an_option_that_no_output_heeds_is_noted(saved, tmp_path, capfd, output, options, noted):
    render.command(saved, [tmp_path / output], **{"instance": 0, "end": 2.1} | options)
    assert [line.split()[1] for line in capfd.readouterr().err.splitlines() if line.startswith("note:")] == noted
