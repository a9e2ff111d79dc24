"""Presets and recipes, as people write them."""

import random
import time
from dataclasses import dataclass, field

import pytest

from sinew import SinewError
from sinew.control.locomotion.presets import Tuning, read_preset, write_preset
from sinew.face.recipe import load_recipe
from sinew.files import CONFIG
from sinew.formats.yaml import read_yaml
from sinew_tasks.training.overrides import apply_overrides, read_overrides

PRESET = "# démarche\nversion: 1\nspeed: 1.2\nheading: 30\ngroups: {left: 0.9}\nmuscles:\n  soleus_r: 0.6\n"
RECIPE = """env:
  episode_length_s: 5
  ranges: {x: &same [-1, 1], y: *same}
agent:
  <<: {steps: 8}
  run_name: first
  resume: false
"""


@dataclass
class Env:
    episode_length_s: float = 10.0
    covered: int = 0
    fixed: bool | None = None
    clip: float | None = None
    ranges: dict = field(default_factory=lambda: {"x": (0.0, 0.0), "y": (0.0, 0.0)})


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "a.yaml"

    return save


def configured(path):
    target = {"env": Env(), "agent": {"steps": 1, "run_name": "", "resume": True}}
    apply_overrides(target, read_overrides(path), str(path))
    return vars(target["env"]) | target["agent"]


@pytest.mark.parametrize("head", ["", "%YAML 1.1\n---\n", "%YAML 1.0\r---\r"])
@pytest.mark.parametrize(
    ("spelled", "value"),
    [("045", 45), ("-090", -90), ("5e-1", 0.5), (".5e1", 5), ("1E+2", 100), ("+1_0", 10), ("0x10", 16), ("'045'", 45)],
)
def test_a_number_is_read_as_a_person_reads_it(saved, head, spelled, value):
    assert read_preset(saved(f"{head}heading: {spelled}")).heading == value
    assert configured(saved(f"{head}env: {{ranges: {{y: [{spelled}, 1_000]}}}}"))["ranges"]["y"] == (value, 1000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "mac-roman"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\t\n\t# note\n\n"])
def test_a_preset_reads_the_same_however_it_is_saved(saved, encoding, end):
    tuning = Tuning(speed=1.2, heading=30, groups={"left": 0.9}, muscles={"soleus_r": 0.6})
    assert read_preset(saved(PRESET.replace("\n", end).encode(encoding))) == tuning


def test_tabs_and_pasted_spaces_separate_as_spaces_do(saved):
    text = "speed:\t1\t# m/s\nmuscles:\n\xa0 a:\xa00.5\n \xa0b: 2"
    assert read_preset(saved(text)) == Tuning(speed=1, muscles={"a": 0.5, "b": 2})


@pytest.mark.parametrize(
    ("word", "truth"), [("yes", True), ("On", True), ("TRUE", True), ("no", False), ("OFF", False)]
)
def test_yes_and_no_set_a_switch_and_no_number(saved, word, truth):
    values = configured(saved(f"env: {{fixed: {word}, covered: {word}}}\nagent: {{resume: {word}}}"))
    assert (values["fixed"], values["resume"], values["covered"]) == (truth, truth, int(truth))
    assert load_recipe(saved(f"normalise: {word}")).normalise is truth
    for read, text in [
        (configured, "env: {episode_length_s: %s}"),
        (configured, "env: {clip: %s}"),
        (configured, "env: {ranges: {x: [0, %s]}}"),
        (read_preset, "muscles: {soleus_r: %s}"),
        (load_recipe, "effort: %s"),
        (load_recipe, "pairs: [%s]"),
    ]:
        with pytest.raises(SinewError, match=r"a\.yaml: .* number"):
            read(saved(text % word))


@pytest.mark.parametrize("name", ["3e-4", "089", "2024-01-05", "2024-13-45", "no", "12:30"])
def test_a_name_keeps_its_spelling(saved, name):
    assert configured(saved(f"env:\nagent:\n  run_name: {name}"))["run_name"] == name


def test_anchors_and_merge_keys_read_and_a_merged_value_gives_way(saved):
    assert configured(saved(RECIPE))["ranges"] == {"x": (-1, 1), "y": (-1, 1)}
    text = "groups: &all {a: 0.5, b: 0.5}\nmuscles:\n  b: 2\n  <<: [*all, {a: 1, c: 1}]"
    assert read_preset(saved(text)).muscles == {"a": 0.5, "b": 2, "c": 1}


@pytest.mark.parametrize("read", [read_preset, configured, load_recipe])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: {b: 1}\nc: 1\na: {d: 1}", "line 3: 'a' is also on line 1"),
        ("a:\n  b: 1\n  'b': 1", "line 3: 'b' is also on line 2"),
        ("a: &x {c: 1}\nd:\n  <<: *x\n  b: 1\n  b: 2", "line 5: 'b' is also on line 4"),
        ("a: 1\n---\nb: 2", "line 2: not YAML"),
        ("a: !!python/object/apply:os.getcwd []", "line 1: not YAML"),
        ("a:\n\tb: 1", "line 2: .*Indent with spaces"),
        ("a: !!bool maybe", "not YAML"),
        ("version: 2", "Upgrade Sinew"),
        ("version: '2'", "Upgrade Sinew"),
        ("version: one", "Write version: 1"),
        ("version: 0", "Write version: 1"),
        ("a: &a [*a]", "aliases"),
        ("a: " + "[" * 5000, "not YAML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_file_is_refused_with_its_place(saved, read, text, message):
    with pytest.raises(SinewError, match=rf"^\S*a\.yaml[^\n]*{message}[^\n]*$"):
        read(saved(text))


@pytest.mark.parametrize("value", ["2024-13-45", "2024-01-05", "1:30", "1,5", "5 s", "9" * 400, "="], ids=len)
def test_what_is_no_length_of_time_is_refused_by_its_key(saved, value):
    with pytest.raises(SinewError, match=r"env\.episode_length_s must be a .*number"):
        configured(saved(f"env:\n  episode_length_s: {value}"))


@pytest.mark.parametrize("version", ['"1"', "1.0", "'1.0'"])
def test_version_one_may_be_spelled_in_any_way(saved, version):
    assert read_preset(saved(f"version: {version}\nspeed: 1")).speed == 1
    assert load_recipe(saved(f"version: {version}\nlearning_rate: 1e-2")).learning_rate == 0.01


@pytest.mark.parametrize("level", ["[%s]", "{<<: [%s]}"])
def test_aliases_cannot_multiply_without_bound(saved, level):
    lines = [f"a{n + 1}: &a{n + 1} " + level % ", ".join([f"*a{n}"] * 9) for n in range(12)]
    start = time.process_time()
    with pytest.raises(SinewError, match="aliases"):
        read_preset(saved("\n".join(["a0: &a0 {x: 1}", *lines])))
    assert time.process_time() - start < 3


def test_names_that_look_like_other_things_are_written_as_names(tmp_path):
    tuning = Tuning(reflex=1e-7, muscles=dict.fromkeys(["1e3", "089", "no", "<<", "~", "é\x85", "my_name"], 0.5))
    write_preset(tuning, tmp_path / "a.yaml")
    assert read_preset(tmp_path / "a.yaml") == tuning


def test_the_shipped_files_read_as_another_library_reads_them():
    yaml, paths = pytest.importorskip("yaml"), list(CONFIG.rglob("*.yaml"))
    assert len(paths) > 10
    for path in paths:
        assert read_yaml(path) == yaml.safe_load(path.read_text()), path


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_preset, PRESET),
        (configured, RECIPE),
        (load_recipe, "pairs: [5, 6]\nseed: 1\neffort: 0.5\nnormalise: no\n"),
    ],
    ids=["preset", "training", "face"],
)
def test_fuzzed_files_are_read_or_refused_in_one_line(saved, read, text):
    pieces = [*"[]{}:,&*!|>'\"%#?-~=_\t\n\0é", "<<: ", "*same", "!!set ", "!!int ", "!!binary ", "!!omap ", "? "]
    pieces += [".nan", ".inf", "9" * 5000, "0x", "0o", "-_", "null", "yes", "[[1]]", "{}", "---\n", "%YAML 1.3\n---\n"]
    rng, refused = random.Random(0), 0
    for _ in range(250):
        words = text.replace(" ", " \1").replace("\n", "\1\n\1").split("\1")
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(words))
            words[at : at + rng.randint(0, 1)] = [rng.choice(pieces)]
        try:
            read(saved("".join(words)))
        except SinewError as error:
            refused += 1
            assert "a.yaml" in str(error) and "\n" not in str(error) and len(str(error)) < 400
    assert 100 < refused < 250
