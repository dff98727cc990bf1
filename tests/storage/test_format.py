import h5py
import numpy as np
import pytest
from helpers import distance, meta, read, reference, save, small

import inoisy_py


def datasets(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item}))
        return {n: (d.shape, d.dtype) for n, d in found.items() if isinstance(d, h5py.Dataset)}


def test_file_describes_its_own_arrays(inoisy):
    config = small(40, 70, 50, seed=2**64 - 1, model={"kind": "disk", "opening_angle": 45})
    config["grid"]["y"]["range"] = [-4, 6]
    inoisy("run", save(config))
    with h5py.File("small.h5") as file:
        for name in ("raw", "env"):
            values = file[f"data/data_{name}"][()]
            np.testing.assert_allclose(file[f"data/lc_{name}"], values.sum((1, 2)) * 0.2 * 20 / 70)
            found = [file[f"stats/{what}_{name}"][()] for what in ("min", "max", "avg", "var")]
            expected = values.min(), values.max(), values.mean(), values.var(ddof=1)
            np.testing.assert_allclose(found, expected, rtol=1e-12)
        params = {name: value[()] for name, value in file["params"].items()}
        np.testing.assert_allclose(file["data/data_env"].dims[2][0], -4 + 0.2 * np.arange(50))
    assert [params[n] for n in ("nk", "nj", "ni", "npk", "npj", "npi")] == [40, 70, 50, 1, 1, 1]
    assert [params[n] for n in ("x0end", "x2start", "dx0", "dx2")] == [20, -4, 0.5, 0.2]
    assert (params["seed"], params["theta"], params["lam"]) == (2**64 - 1, -np.pi / 4, 5)


def test_stored_config_reproduces_the_run(inoisy):
    inoisy("run", save(small()), "--seed", 3, "--set", "model.axis_ratio=0.3")
    with open("again.yaml", "w") as file:  # noqa: PTH123
        file.write(meta("small.h5")["config"])
    inoisy("run", "again.yaml", "-o", "again.h5")
    np.testing.assert_array_equal(read("again.h5"), read("small.h5"))


def test_load_and_generate_agree(inoisy):
    inoisy("run", save(small(None, 12, 9, output={"datasets": "data_raw"})))
    with inoisy_py.load("small.h5") as movie:
        assert movie.shape == (1, 12, 9)
        assert distance(movie.field[()], inoisy_py.generate("small.yaml")) < 1e-12
        assert distance(movie.field[()], inoisy_py.generate(movie.config)) < 1e-12
        np.testing.assert_allclose(movie.x, np.linspace(-10, 10, 12, endpoint=False))
        with pytest.raises(inoisy_py.InputError, match="has no /data/data_env"):
            movie.brightness  # noqa: B018


def test_a_newer_format_is_refused(inoisy):
    inoisy("run", save(small()))
    with h5py.File("small.h5", "r+") as file:
        file["meta"].attrs["format_version"] = 99
    assert "upgrade" in inoisy("info", "small.h5", code=2).message


def test_same_source_gives_the_c_codes_field_and_datasets(inoisy):
    theirs = reference("c_inoisy/c_result.h5")
    with inoisy_py.load(theirs) as movie:
        config, r = movie.config, np.hypot(movie.x[:, None], movie.y)
    assert config["grid"]["x"]["points"] == 80
    inoisy("run", save(config), "--source", reference("c_inoisy/c_source.h5"))
    assert distance(read("small.h5")[:, r > 1], read(theirs)[:, r > 1]) < 0.06
    assert datasets(theirs).items() <= datasets("small.h5").items()
    for name in datasets(theirs):
        if name.startswith("params/"):
            assert read("small.h5", name) == pytest.approx(read(theirs, name), rel=1e-14)
    assert "from the C code" in inoisy("info", theirs).out


def test_a_file_that_is_sent_to_the_disk_as_it_is_written_is_the_same(inoisy, monkeypatch):
    inoisy("run", save(small(40, 70, 50)), "-o", "kept.h5")
    monkeypatch.setattr("inoisy_py.storage.arrays._LARGE_FILE", 0)
    monkeypatch.setattr("inoisy_py.storage.arrays._SENT_AT_ONCE", 0)
    inoisy("run", "small.yaml")
    np.testing.assert_array_equal(
        read("small.h5", "data/data_env"), read("kept.h5", "data/data_env")
    )
