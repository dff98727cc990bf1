import json
import re
import sys
from pathlib import Path

import pytest
from helpers import INOISY, distance, files, launch, meta, needs_mpi, read, save, small

from inoisy_py import generate, load, observe, simulate, trace

VARY = "--vary", "model.axis_ratio=0.1,0.5", "--seeds", "3:5"


def states(outcome):
    return [row["status"] for row in outcome.json]


def test_members_are_the_product_and_the_manifest_says_what_each_is(inoisy):
    rows = inoisy(
        "sweep", save(small()), *VARY, "--vary", "grid.x.range=[-5,5],[0,3]", "--json"
    ).json
    manifest = json.loads(Path("small/manifest.json").read_text())["members"]
    assert [row["file"] for row in manifest] == [row["file"] for row in rows]
    assert len({row["file"] for row in rows}) == 8
    assert rows[1]["file"] == "small_grid.x.range=-5_5_model.axis_ratio=0.1_seed=4.h5"
    for row in manifest:
        config = small(model={"kind": "disk", "axis_ratio": row["values"]["model.axis_ratio"]})
        config["grid"]["x"]["range"] = row["values"]["grid.x.range"]
        assert distance(read(f"small/{row['file']}"), generate(config, seed=row["seed"])) < 1e-12


def test_seeds_reuse_the_set_up(inoisy):
    rows = inoisy("sweep", save(small()), *VARY, "--json").json
    built = ["setup" in json.loads(meta(row["path"])["timings"]) for row in rows]
    assert built == [True, False, True, False]


def test_list_index_and_resubmission(inoisy):
    sweep = "sweep", save(small()), *VARY, "--json"
    assert states(inoisy(*sweep, "--list")) == ["missing"] * 4
    assert files() == ["small.yaml"]
    (row,) = inoisy(*sweep, "--index", 2).json
    before = Path(row["path"]).stat().st_mtime_ns
    assert states(inoisy(*sweep)) == ["written", "written", "finished", "written"]
    assert Path(row["path"]).stat().st_mtime_ns == before
    assert "0 to 3" in inoisy(*sweep, "--index", 4, code=2).message
    wider = inoisy(
        "sweep", "small.yaml", "--vary", "model.axis_ratio=5e-1,0.7", "--seeds", 4, "--json"
    )
    assert states(wider) == ["finished", "written"]
    assert len(json.loads(Path("small/manifest.json").read_text())["members"]) == 5


def test_a_file_from_another_config_is_neither_trusted_nor_lost(inoisy):
    sweep = "sweep", save(small()), "--seeds", "0:2", "--json"
    inoisy(*sweep, "--index", 0)
    changed = *sweep, "--set", "field.sigma=2"
    outcome = inoisy(*changed, code=2)
    assert states(outcome) == ["failed", "written"]
    assert "its field.sigma is 1.0, not 2.0" in outcome.err
    assert states(inoisy(*changed, "--force")) == ["written", "finished"]


def test_an_edited_model_file_makes_a_member_differ(inoisy):
    code = "def model(x, y): return dict(correlation_length={}, correlation_time=1)"
    Path("m.py").write_text(code.format(1))
    sweep = "sweep", save(small(model={"kind": "python", "file": "m.py"})), "--json"
    inoisy(*sweep)
    assert states(inoisy(*sweep, "--list")) == ["finished"]
    Path("m.py").write_text(code.format(2))
    assert states(inoisy(*sweep, "--list")) == ["differs"]


def test_one_failure_does_not_lose_the_others(inoisy):
    outcome = inoisy(
        "sweep", save(small()), "--vary", "solver.max_iterations=1,99", "--json", code=3
    )
    assert states(outcome) == ["failed", "written"]
    assert "1 of 2 members failed" in outcome.message


def test_any_text_gives_a_safe_and_distinct_name(inoisy):
    config = save(small(brightness={"envelope": {"kind": "image", "file": "a"}}), "-my $(x).yaml")
    values = ["../../up.npy", "a b;c.npy", "a_b_c.npy", "A_b_c.npy", "'x,y.npy'", "é" * 300]
    vary = "brightness.envelope.file=" + ",".join(values)
    rows = inoisy("sweep", f"./{config}", "--vary", vary, "--list", "--json").json
    assert len({row["file"].lower() for row in rows}) == len(values)
    assert all(re.fullmatch(r"\w[\w.=+-]{0,240}", row["file"], re.ASCII) for row in rows)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--seeds", "0:99999999999999999"], "limits are 100,000"),
        ([f"--vary=model.{k}={','.join('123456789')}" for k in "abcdefgh"], "limits are"),
        (["--seeds", "5:2"], "--seeds takes"),
        (["--vary", "model.axis_ratio=0.1,-1"], "--vary: model.axis_ratio: must be greater"),
        (["--vary", "model.axis_ratio=0.1,1e-1"], "repeated value"),
        (["--vary", "model.axis_ratio"], "no empty value"),
        (["--vary", "seed=1,2"], "use --seeds"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(inoisy, words, cause):
    assert cause in inoisy("sweep", save(small()), *words, code=2).message
    assert files() == ["small.yaml"]


@needs_mpi
def test_groups_run_side_by_side_and_survive_a_failure():
    words = "--vary", "solver.max_iterations=1,99", "--seeds", "0:3", "--groups", 2, "--json"
    outcome = launch([*INOISY, "sweep", save(small()), *words], 3, code=3)
    assert states(outcome) == ["failed"] * 3 + ["written"] * 3
    assert [meta(row["path"])["ranks"] for row in outcome.json[3:]] == [1, 2, 1]
    for row in outcome.json[3:]:
        assert distance(read(row["path"]), generate(small(), seed=row["seed"])) < 1e-5


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=needs_mpi)])
def test_two_hundred_members_do_not_grow_in_memory(ranks):
    script = """
import resource
from inoisy_py.parallel.launcher import connect
rank = connect().rank
from inoisy_py.cli import program
from inoisy_py.simulation.runner import Runner
run = Runner.run
def noted(*args):
    run(*args)
    if rank == 0:
        print("peak", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, flush=True)
Runner.run = noted
raise SystemExit(program())"""
    vary = "model.length_per_radius=" + ",".join(map(str, range(1, 51)))
    config = save(small(32, 48, 48, output={"datasets": []}))
    outcome = launch(
        [sys.executable, "-c", script, "sweep", config, "--vary", vary, "--seeds", "0:4"], ranks
    )
    peaks = [int(kilobytes) for kilobytes in re.findall(r"peak (\d+)", outcome.out)]
    assert len(peaks) == 200
    # One leaked vector per member would be 50 MB, and one leaked set-up per value 80 MB.
    assert peaks[-1] - peaks[20] < 8000


@needs_mpi
def test_a_group_with_nothing_left_to_do(inoisy):
    inoisy("sweep", save(small()), "--seeds", "0:2")
    words = "sweep", "small.yaml", "--seeds", "0:3", "--groups", 2, "--json"
    assert states(launch([*INOISY, *words], 2, timeout=60)) == ["finished", "finished", "written"]


@pytest.mark.parametrize(
    "vary",
    [
        "black_hole.spin=0,0.9",
        "gas.radial_mix=1,0.5",
        "field.sigma=1,2",
        "grid.t.range=[0,9],[0,90]",
    ],
)
def test_set_up_is_not_reused_across_anything_that_changes_the_field(inoisy, vary):
    last = inoisy("sweep", save(small(model="relativistic_disk")), "--vary", vary, "--json").json[
        -1
    ]
    with load(last["path"]) as movie:
        assert distance(movie.field[()], generate(movie.config)) < 1e-12


CHAIN = "--trace", "--observe", "--seeds", "0:2", "--json"
VIEWS = "--vary", "camera.inclination=20,160", "--vary", "observation.flux=1,3"


def chain_config(**sections):
    return save(small(camera={"pixels": 10, "orders": 1}, observation={"times": 3}, **sections))


def test_a_field_is_solved_once_for_all_its_cameras_and_arrays(inoisy):
    words = "sweep", chain_config(), *CHAIN, *VIEWS, "--vary", "black_hole.spin=0,0.5"
    rows = inoisy(*words).json
    assert [row["file"] for row in rows] == ["small_seed=0.h5", "small_seed=1.h5"]
    assert [len(list(Path("small").glob(f"*{end}"))) for end in (".h5", ".uvfits")] == [10, 16]
    last = rows[1]["products"][-1]
    assert last["values"] == {
        "black_hole.spin": 0.5,
        "camera.inclination": 160,
        "observation.flux": 3,
    }
    images = trace(simulate("small.yaml", 1), black_hole={"spin": 0.5}, camera={"inclination": 160})
    expected = observe(images, observation={"flux": 3}).visibility
    assert distance(load(f"small/{last['file']}").visibility, expected) < 1e-6
    assert json.loads(Path("small/manifest.json").read_text())["members"][1]["products"][-1] == last

    def written():
        return {path: path.stat().st_mtime_ns for path in Path("small").glob("small*")}

    before = written()
    Path(f"small/{last['file']}").unlink()
    assert states(inoisy(*words)) == ["finished", "written"]
    assert [path.name for path, time in written().items() if time != before[path]] == [last["file"]]
    for key, count in (
        ("observation.times=4", 16),
        ("camera.pixels=11", 24),
        ("field.sigma=2", 26),
    ):
        words, before = (*words, "--set", key), written()
        assert key.partition("=")[0] in inoisy(*words, code=2).err
        inoisy(*words, "--force")
        assert sum(time != before[path] for path, time in written().items()) == count


def test_a_spin_that_moves_the_gas_needs_its_own_field(inoisy):
    config = chain_config(model="relativistic_disk")
    rows = inoisy("sweep", config, *CHAIN, "--vary", "black_hole.spin=0,0.5", "--list").json
    assert len({row["file"] for row in rows}) == 4


@needs_mpi
def test_ranks_take_a_sweep_through_all_its_stages(inoisy):
    inoisy("sweep", chain_config(), *CHAIN, *VIEWS, "-o", "alone")
    launch([*INOISY, "sweep", "small.yaml", *CHAIN, *VIEWS, "--groups", 2], 3)
    for path in Path("alone").glob("*.uvfits"):
        assert distance(load(f"small/{path.name}").visibility, load(path).visibility) < 1e-5
    assert len(list(Path("small").glob("*.uvfits"))) == 8
