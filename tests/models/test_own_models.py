from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import distance, launch_many, meta, needs_mpi, read, save, save_source, small
from oracles import energy_matrix

from inoisy_py import InputError, generate
from inoisy_py.config.loading import load_config
from inoisy_py.config.models import Disk
from inoisy_py.models.disk import disk_tensor
from inoisy_py.models.tensor import Model, Tensor

TIGHT = {"rtol": 1e-11, "max_iterations": 900}
UNIFORM = {"correlation_time": 3, "correlation_length": 4, "axis_ratio": 0.3, "angle": 20}


def with_function(code, **config):
    Path("m.py").write_text(f"import numpy as np\n{code}\n")
    return small(model={"kind": "python", "file": "m.py"}, solver=TIGHT, **config)


def with_table(**arrays):
    with h5py.File("table.h5", "w") as file:
        file.update(arrays)
    return small(model={"kind": "table", "file": "table.h5"}, solver=TIGHT)


def test_table_sampled_from_the_disk_gives_the_disks_field():
    # One node beyond each edge, since a Dirichlet boundary uses the model there.
    x, y = np.arange(-1, 15) * 20 / 14 - 10, np.arange(-1, 12) * 20 / 11 - 10
    tensor = disk_tensor(Disk(), 0, x[:, None], y)
    full = np.moveaxis(
        [[tensor.component(a, b) for b in range(3)] for a in range(3)], (0, 1), (2, 3)
    )
    disk = generate(small(solver=TIGHT))
    assert distance(generate(with_table(x=x, y=y, tensor=full)), disk) < 1e-8
    r, phi = np.hypot(x[:, None], y), np.arctan2(y, x[:, None])
    scales = {
        "correlation_time": 2 * np.pi * r**1.5,
        "correlation_length": 5 * r,
        "axis_ratio": 0.1,
    }
    flow = {"angle": np.degrees(phi) - 70, "vx": -np.sin(phi) / r**0.5, "vy": np.cos(phi) / r**0.5}
    assert distance(generate(with_table(x=x, y=y, **scales, **flow)), disk) < 1e-8


def test_every_form_of_a_constant_model_is_the_uniform_one():
    expected = generate(
        small(model={"kind": "uniform", "velocity": [1, -2]} | UNIFORM, solver=TIGHT)
    )
    values = UNIFORM | {"vx": 1, "vy": -2}
    tensor = Tensor.from_scales(3, 4, 1.2, np.radians(20), 1, -2)
    rows = [[float(tensor.component(a, b)) for b in range(3)] for a in range(3)]
    for make in (
        lambda: with_function(f"def model(x, y): return {values}"),
        lambda: with_function(f"def model(t, x, y): return dict(tensor={rows})"),
        lambda: with_table(**values),
        lambda: with_table(**values | {"angle": np.full((9, 14, 11), 20)}),
    ):
        assert distance(generate(make()), expected) < 1e-8


def test_sigma_varies_in_space_and_parameters_are_typed():
    code = """def model(x, y, gain, label, count):
    assert (label, list(range(count))) == ("1.5", [0, 1])
    return dict(correlation_time=1e-5, correlation_length=1e-5, sigma=1 + gain * (x > y))"""
    config, fields = with_function(code), []
    for gain in (0, 2.5):
        config["model"]["parameters"] = {"gain": gain, "label": "1.5", "count": 2}
        fields.append(generate(save(config)))
    x, y = np.ix_(
        np.linspace(-10, 10, 14, endpoint=False), np.linspace(-10, 10, 11, endpoint=False)
    )
    assert distance(fields[1], fields[0] * (1 + 2.5 * (x > y))) < 1e-8


TURNING = """def model(t, x, y):
    scales = dict(correlation_time=3 + np.sin(t), correlation_length=4, axis_ratio=0.3)
    return scales | dict(angle=9 * t + x, vx=y * t / 100)"""


def turning(t, x, y):
    return Tensor.from_scales(3 + np.sin(t), 4, 1.2, np.radians(9 * t + x), y * t / 100, 0)


@pytest.mark.parametrize("ranks", [1, pytest.param(3, marks=needs_mpi)])
@pytest.mark.parametrize("kind", ["python", "table"])
def test_time_dependent_model_agrees_with_a_direct_solve(inoisy, ranks, kind):
    grid = load_config(small()).grid.build()
    config = with_function(TURNING)
    if kind == "table":
        t, x, y = (axis.position(np.arange(-1, axis.points + 1)) for axis in grid.axes)
        tt, xx, yy = np.meshgrid(t, x, y, indexing="ij")
        arrays = {"correlation_time": 3 + np.sin(tt), "angle": 9 * tt + xx, "vx": yy * tt / 100}
        config = with_table(t=t, x=x, y=y, **UNIFORM | arrays)
    b = np.random.default_rng(0).standard_normal(grid.shape)
    words = ["run", save(config), "--source", save_source(b)]
    if ranks == 1:
        inoisy(*words, "--set", "solver.engine=embedded")
    else:
        launch_many([words], ranks)
    expected = np.linalg.solve(energy_matrix(Model(turning, False), grid), b.ravel())
    assert distance(read("small.h5").ravel(), expected) < 1e-8


def test_a_function_that_ignores_t_gets_the_fast_solver(inoisy):
    inoisy("run", save(with_function(f"def model(t, x, y): return {UNIFORM}")))
    assert (meta("small.h5")["preconditioner"], meta("small.h5")["iterations"]) == (
        "spectral-mg",
        1,
    )


def test_paths_are_relative_to_the_config(inoisy):
    config = with_function(f"def model(x, y): return {UNIFORM}")
    Path("elsewhere").mkdir()
    Path("m.py").rename("elsewhere/m.py")
    assert inoisy("run", save(config, "elsewhere/c.yaml")).out == "c.h5\n"


SCALE = "def model(t, x, y): return dict(correlation_time=1, correlation_length={})"


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (SCALE.format("4 - x"), r"not positive definite at x = 4.28571, y = -10;"),
        (
            SCALE.format("np.where((t > 9) & (y > 8), np.nan, 1)"),
            r"not finite at t = 11.1111, x = \S+, y = 8.18182",
        ),
        (SCALE.format("1, sigma=x"), r"sigma is -\d"),
        (SCALE.format("1, lenght=2"), "unknown quantity 'lenght'"),
        (SCALE.format("np.ones(7)"), "must be real numbers that broadcast"),
        (SCALE.format("1 / 0"), r"m.py:2: ZeroDivisionError"),
        (
            "def model(x, y): return dict(tensor=[[1, 2, 0], [2, 1, 0], [0, 0, 1]])",
            "not positive definite",
        ),
        ("def model(x, y): return dict(tensor=-np.eye(3))", "not positive definite"),
        ("def model(x, y): return dict(tensor=np.tri(3))", "not symmetric"),
        ("def model(x, y): return 3", "must return a dict"),
        ("def modle(x, y): pass", "did you mean modle"),
        ("def model(x, y) oops", "SyntaxError"),
    ],
)
def test_a_bad_function_is_refused_with_the_place(code, cause):
    with pytest.raises(InputError, match=cause):
        generate(with_function(code))


def test_a_bad_table_is_refused_with_the_place():
    length = np.ones((14, 11))
    length[7, 3] = np.nan
    with pytest.raises(InputError, match=r"not finite at x = 0, y = -4.54545"):
        generate(with_table(**UNIFORM | {"correlation_length": length}))
    with pytest.raises(InputError, match="is 11 x 14, but must be a scalar, 14 x 11"):
        generate(with_table(**UNIFORM | {"correlation_length": length.T}))
