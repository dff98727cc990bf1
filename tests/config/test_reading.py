import codecs
from pathlib import Path

import pytest
from helpers import ROOT, files, small
from hypothesis import given
from hypothesis import strategies as st

from inoisy_py import InputError
from inoisy_py.config.document import parse_document, parse_override
from inoisy_py.config.loading import load_config, validate
from inoisy_py.config.schema import Config, with_output

TEXT = """\
# Größe in µas
grid:
  t: {points: 1000, range: [0, 100]}
  x: {points: 16, range: [-10, 10], boundary: neumann}
  y: {points: 16, range: [-10, 10], boundary: neumann}
model:
  kind: disk
  axis_ratio: 0.25  # thin
seed: 10
solver:
  rtol: 0.000001
"""


def from_bytes(raw, *settings):
    Path("c.yaml").write_bytes(raw)
    return load_config("c.yaml", map(parse_override, settings))


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new).encode()


SAME = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 without mark": TEXT.encode("utf-16-le"),
    "cp1252": TEXT.encode("cp1252"),
    "mac roman": TEXT.encode("mac-roman"),
    "crlf": edited("\n", "\r\n"),
    "cr": edited("\n", "\r"),
    "document marks": f"---\n{TEXT}...\n".encode(),
    "case": edited("neumann", "Neumann").replace(b"disk", b"DISK"),
    "exponent": edited("0.000001", "1e-6"),
    "fortran exponent": edited("0.000001", "1.0D-6"),
    "whole exponent": edited("1000", "1e3"),
    "unsigned exponent": edited("100]", "1.0e2]"),
    "leading zero": edited("seed: 10", "seed: 010"),
    "quoted": edited("0.25", '"0.25"'),
    "curly quotes": edited("disk", "“disk”"),
    "minus": edited("-10", "−10"),
    "en dash": edited("0.000001", "1e–6"),
    "non-breaking spaces": edited(" ", "\u00a0"),
    "zero width": edited("0.25", "0.25\u200b"),
    "tab after colon": edited(": ", ":\t"),
    "tab on empty line": edited("model:", "\t\nmodel:"),
    "empty section": f"{TEXT}output:\n".encode(),
    "merge": edited("x: {", "x: &x {").replace(
        b"y: {points: 16, range: [-10, 10],", b"y: {<<: *x,"
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_mean_the_same(form):
    config = from_bytes(SAME[form])
    assert config == from_bytes(TEXT.encode())
    assert (config.seed, config.grid.t.points, config.solver.rtol) == (10, 1000, 1e-6)
    assert config.grid.y.range == (-10, 10)


BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(17)
)
REFUSED = [
    (edited("axis_ratio", "axis_ration"), r":8: model.axis_ration: .*did you mean axis_ratio\?"),
    (edited("disk", "disc"), r":7: model.kind: .*did you mean disk\?"),
    (edited("  kind: disk\n", ""), r":6: model.kind: is required"),
    (edited("neumann", "open"), r":4: grid.x.boundary: .*periodic, dirichlet, neumann"),
    (edited("seed: 10", "seed: 1\nseed: 2"), r":10: seed: duplicate key, first at c.yaml:9"),
    (edited("0.25", ".nan"), r":8: model.axis_ratio: must be a finite number"),
    (edited("0.25", "1e999"), r":8: model.axis_ratio: must be a finite number"),
    (edited("0.25", "-1"), r":8: model.axis_ratio: must be greater than 0"),
    (edited("0.25", "yes"), r":8: model.axis_ratio: must be a number"),
    (edited("0.25", ""), r":8: model.axis_ratio: has no value"),
    (edited("0.25", "0,25"), r":8: model.axis_ratio: .*decimal comma"),
    (edited("[0, 100]", "[0, 99,5]"), r":3: grid.t.range: .*decimal comma"),
    (edited("1000", "1,000"), r":3: grid.t.000: .*decimal comma"),
    (edited("1000", "1.000"), r":3: grid.t.points: .*thousands separator"),
    (edited("1000", "10.5"), r":3: grid.t.points: must be a whole number"),
    (edited("1000", "0"), r":3: grid.t.points: must be at least 1"),
    (edited("[0, 100]", "[5, 5]"), r":3: grid.t.range: .*must be below the end"),
    (edited("points: 1000", "points:1000"), r":3: .*space after the colon"),
    (edited("seed: 10", "seed: -1"), r":9: seed: must be at least 0"),
    (edited("0.000001", "2"), r":11: solver.rtol: must be less than 1"),
    (edited("  rtol", "\trtol"), r":11: .*indented with a tab"),
    (edited("[0, 100]", "[0, 100"), r":3: not valid YAML"),
    (edited("seed: 10", "seed: !!python/object/apply:os.mkdir [x]"), r":9: .*never evaluated"),
    (edited("seed: 10", "seed: &a [*a]"), r":9: .*no anchor"),
    (edited("seed: 10", "---\nseed: 10"), r":10: a second YAML document"),
    (f"{TEXT}output: {{path: é.h5}}".encode("cp1252"), r":12: .*save the file as UTF-8"),
    (b"", "the config is empty"),
    (b"- a\n- b", "does not consist of `key: value`"),
    (b"\x89HDF\r\n\x1a\n\0", "is an HDF5 file"),
    (b"model: disk", "grid: is required"),
    (b"#" * 300_000, "larger than the 256 kB limit"),
    (b"a: " + b"[" * 100_000, "limit of 20 levels"),
    (BOMB.encode(), "limit of 20000 values"),
]


@pytest.mark.parametrize(("raw", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_file_line_key_and_cause(raw, message):
    with pytest.raises(InputError, match=f"^c.yaml.*{message}"):
        from_bytes(raw)
    assert files() == ["c.yaml"]


def test_the_papers_config_is_all_defaults():
    bare = {"grid": {"t": {}, "x": {}, "y": {}}, "model": "disk"}
    assert load_config(ROOT / "configs/disk.yaml") == load_config(bare)
    assert load_config(bare | {"model": "uniform"}).brightness.envelope.kind == "flat"


def test_overrides():
    settings = "grid.t=null", "grid.x.range=[-1, 2]", "brightness.envelope.radius=3"
    config = from_bytes(TEXT.encode(), *settings, "output.path=a #1: b.h5")
    assert (config.grid.t, config.grid.x.range, config.grid.x.points) == (None, (-1, 2), 16)
    assert (config.brightness.envelope.radius, config.output.path) == (3, "a #1: b.h5")
    with pytest.raises(InputError, match=r"^--set: model.lenght_per_radius: .*length_per_radius"):
        from_bytes(TEXT.encode(), "model.lenght_per_radius=1")
    with pytest.raises(InputError, match="key=value"):
        parse_override("seed")


def test_another_kind_drops_the_keys_of_the_old_one_but_not_a_typo():
    raw = (ROOT / "configs/disk.yaml").read_bytes()
    model = from_bytes(raw, "model.kind=uniform").model
    assert (model.kind, model.axis_ratio) == ("uniform", 0.1)
    with pytest.raises(InputError, match="unknown key"):
        from_bytes(raw, "model.angel=3", "model.kind=uniform")


@given(
    st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0~"), min_size=1),
    st.floats(1e-59, 1e59),
)
def test_resolved_config_reads_back_exactly(name, sigma):
    config = with_output(load_config(small(field={"sigma": sigma})), name)
    assert validate(Config, parse_document(config.to_yaml(), "stored")) == config


@given(st.integers(0, len(TEXT)), st.text("[]{}:,&*!-#'\"\n\t |>?%0e.x", max_size=4))
def test_any_damage_gives_a_config_or_an_input_error(position, junk):
    try:
        config = from_bytes((TEXT[:position] + junk + TEXT[position + 1 :]).encode())
    except InputError as error:
        assert str(error).startswith("c.yaml")
        assert "\n" not in str(error)
    else:
        assert config.model.kind == "disk"
