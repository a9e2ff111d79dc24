import pytest
from hypothesis import given
from hypothesis import strategies as st

from sinew import SinewError
from sinew.anatomy.library import load_body
from sinew.control.locomotion.presets import RANGES, Tuning, built_in_presets, muscle_groups, read_preset, write_preset


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


@given(
    st.builds(
        Tuning,
        muscles=st.dictionaries(st.text(), st.floats(0, 2)),
        **{name: st.floats(*span) for name, span in RANGES.items()},
    )
)
def test_a_preset_reads_back_as_written(tmp_path_factory, tuning):
    path = tmp_path_factory.mktemp("preset") / "a.yaml"
    write_preset(tuning, path)
    assert read_preset(path) == tuning


def test_groups_follow_anatomy_and_multiply(walker):
    names = walker.muscle_names
    assert {names[index] for index in muscle_groups(walker)["ankle_angle-"]} == {
        "soleus_r",
        "soleus_l",
        "gastroc_r",
        "gastroc_l",
    }
    scales = Tuning(amplitude=2, groups={"left": 0.5, "ankle_angle-": 0.5}, muscles={"soleus_l": 0.5}).amplitudes(
        walker
    )
    assert [scales[names.index(name)] for name in ("vasti_r", "vasti_l", "soleus_r", "soleus_l")] == [2, 1, 1, 0.25]


def test_built_in_presets_suit_the_walker_and_differ(walker):
    assert len({repr(read_preset(name, walker)) for name in built_in_presets()}) == len(built_in_presets()) >= 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads(tmp_path, encoding):
    (tmp_path / "a.yml").write_text("# mine\r\nspeed: 1\r\nmuscles:\r\n", encoding=encoding)
    assert read_preset(tmp_path / "a.yml") == Tuning(speed=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequncy: 1", "Closest: frequency"),
        ("frequency: .nan", "frequency must be a number from 0.5"),
        ("speed: fast", "speed must be a number"),
        ("muscles: [soleus_r]", "name: multiplier"),
        ("groups: {lefft: 1}", "Closest: left"),
        ("phase_mode: steps", "time or footsteps"),
        ("version: 2", "Upgrade"),
        ("speed: 1\nreflex: [", "line 2"),
        ("!!python/name:os.getcwd", "not YAML"),
        ("just words", "name: value"),
    ],
)
def test_a_bad_preset_is_refused_in_one_line(tmp_path, walker, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(SinewError, match=rf"^\S*a\.yaml[^\n]*{message}[^\n]*$"):
        read_preset(tmp_path / "a.yaml", walker)
