"""Which models and configs the polar scheme takes, and what it says of the others."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, distance, files, polar, read, rings, save, save_source, small

import inoisy_py

HEAD = "import numpy as np\ndef model(x, y{}):\n    r, phi = np.hypot(x, y), np.arctan2(y, x)\n"
KEPLER = """    m = dict(correlation_time=2 * np.pi * r**1.5, correlation_length=5 * r,
        axis_ratio=0.1, angle=np.degrees(phi) - 70, vx=-y / r**1.5, vy=x / r**1.5)
"""
TINY_CORE = {"kind": "disk", "core_radius": 1e-9}


def python_model(change="", takes_time=False):
    Path("m.py").write_text(
        HEAD.format(", t" * takes_time) + KEPLER + f"    {change}\n    return m"
    )
    return {"kind": "python", "file": "m.py"}


def table_model(change="", points=120, coordinates=True):
    python_model(change)
    names = {}
    exec(Path("m.py").read_text(), names)
    nodes = np.linspace(-12, 12, points)
    with h5py.File("m.h5", "w") as file:
        file.update(names["model"](*np.meshgrid(nodes, nodes, indexing="ij")))
        file.update({"x": nodes, "y": nodes} if coordinates else {})
    return {"kind": "table", "file": "m.h5"}


@pytest.mark.parametrize("config", [rings(), polar(small(8, 16, 12))])
@pytest.mark.parametrize("takes_time", [False, True])
def test_a_python_disk_is_the_built_in_one_even_if_singular_at_the_centre(config, takes_time):
    model = python_model("m['sigma'] = 1 + 0 * t" if takes_time else "", takes_time)
    expected = inoisy_py.generate(config | {"model": TINY_CORE})
    assert distance(inoisy_py.generate(config | {"model": model}), expected) < 1e-8


def test_a_tabulated_disk_is_nearly_the_built_in_one():
    config = rings(16, 30, 24, span=(2, 6))
    expected = inoisy_py.generate(config | {"model": TINY_CORE})
    assert distance(inoisy_py.generate(config | {"model": table_model()}), expected) < 0.03


def test_a_table_with_a_step_in_radius_is_axisymmetric():
    model = table_model("m['sigma'] = 1.0 * (r < 3); m['correlation_length'] = 0.3 + 0 * r")
    values = inoisy_py.generate(rings(16, 30, 24, span=(2, 8), model=model))
    assert values[:, -1].std() < 1e-3 * values[:, 0].std()


def test_a_formula_need_hold_only_on_the_grid():
    model = python_model("m['correlation_length'] = 12 - r; assert r.max() < 10")
    assert 0.1 < inoisy_py.generate(rings(model=model)).std() < 2


@pytest.mark.parametrize("config", [rings(), polar(small(8, 60, 50))])
@pytest.mark.parametrize("build", [python_model, table_model])
@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ("m['correlation_length'] *= 1 + 0.1 * np.cos(4 * phi)", "correlation length at x = "),
        ("m['correlation_time'] *= 1 + 0.1 * np.cos(15 * phi)", "correlation time at x = "),
        ("m['angle'] = 0 * r", "direction or axis ratio at x = "),
        ("m['vx'] += 0.05", "flow at x = "),
        ("m['sigma'] = 1 + np.exp(-2 * np.hypot(x + 3, y - 4))", "sigma at x = -"),
    ],
)
def test_a_model_that_is_not_axisymmetric_is_refused_with_the_place(
    inoisy, config, build, change, fault
):
    message = inoisy("run", save(config | {"model": build(change)}), code=2).message
    assert fault in message
    assert "field.scheme: standard" in message
    assert "small.h5" not in files()


@pytest.mark.parametrize("keys", [{"axis_ratio": 0.5}, {"velocity": [0.1, 0]}])
def test_a_uniform_model_with_a_direction_is_refused(inoisy, keys):
    config = polar(small(model={"kind": "uniform"} | keys))
    assert "needs an axisymmetric model" in inoisy("run", save(config), code=2).message


def test_a_model_that_changes_in_one_frame_is_refused_with_the_time(inoisy):
    model = python_model("m['sigma'] = 1 + 1.0 * (t == 12.5) + 0 * r", takes_time=True)
    message = inoisy("run", save(rings(model=model)), code=2).message
    assert "needs a steady model, but its sigma at x = " in message
    assert "between t = 0 and t = 12.5" in message


def test_a_table_under_rings_needs_its_coordinates(inoisy):
    config = rings(model=table_model(points=64, coordinates=False))
    assert "datasets x and y" in inoisy("run", save(config), code=2).message


@pytest.mark.parametrize(
    ("config", "settings", "message"),
    [
        (rings(), "field.scheme=standard", "field.scheme: must be polar"),
        (rings(), "grid.x.points=8", "grid.x: cannot go with r and phi"),
        (rings(), "grid.phi=null", "grid.phi: is required"),
        (rings(), "grid.r.range=[0,3]", "grid.r.range: must start above 0"),
        (rings(), "grid.r.points=3", "grid.r.points: must be at least 4"),
        (rings(), "grid.t.boundary=dirichlet", "or open for a movie that does not loop"),
        (rings(), "grid.t.points=1", "leave grid.t out"),
        (rings(), "grid.t.padding=5", "grid.t.padding: has no effect"),
        (rings(), "model={kind: spectrum, spectrum: white}", "needs a periodic box"),
        (polar(small()), "grid.x.boundary=dirichlet", "grid.x.boundary: must be open"),
        (small(), "grid.y.boundary=open", "only with field.scheme: polar"),
        (small(), "brightness.standardize=local", "add field.scheme: polar"),
        (polar(small()), "grid.x.range=[1e7,1.00000001e7]", "GB of memory|TB of memory"),
    ],
)
def test_bad_configs(inoisy, config, settings, message):
    found = inoisy("run", save(config), "--set", settings, code=2).message
    assert any(part in found for part in message.split("|"))


def test_a_source_is_refused(inoisy):
    source = save_source(np.ones((9, 14, 11)))
    assert "--source" in inoisy("run", save(polar(small())), "--source", source, code=2).message


def test_changing_the_scheme_drops_only_the_old_schemes_own_boundary(inoisy):
    sizes = "grid.t.points=4", "grid.x.points=8", "grid.y.points=8"
    inoisy("run", ROOT / "configs/disk.yaml", "-o", "a.h5", "--set", "field.scheme=POLAR", *sizes)
    inoisy("run", ROOT / "configs/disk.yaml", "-o", "b.h5", "--set", *sizes)
    inoisy("run", "a.h5", "-o", "c.h5", "--set", "field.scheme=standard", sizes[0])
    np.testing.assert_array_equal(read("c.h5"), read("b.h5"))
    config = small()
    config["grid"]["x"]["boundary"] = "periodic"
    assert "open" in inoisy("run", save(config), "--set", "field.scheme=polar", code=2).message
