"""A fit as HDF5. Its stored config is the best fit, so `inoisy run` on it draws a like movie."""

import copy
from pathlib import Path

from inoisy_py.config.schema import to_yaml
from inoisy_py.data.fit import Fit, ScanAxis
from inoisy_py.formats.native import stored_config
from inoisy_py.formats.probe import Probe
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.storage.arrays import editing
from inoisy_py.storage.format import read_meta, standard_meta, write_meta
from inoisy_py.storage.staging import staged

NAME = "a fit"


def recognises(probe: Probe) -> bool:
    return probe.hdf5_kind == "fit"


def read(path: Path) -> Fit:
    with open_hdf5(path) as file:
        meta, loss = read_meta(file), file["fit/loss"][()]
        scan = [
            ScanAxis(a["name"], item[()], bool(a["periodic"]), bool(a["logarithmic"]))
            for item in (file[f"fit/nodes/{n}"] for n in range(loss.ndim))
            for a in [item.attrs]
        ]
        envelope = file["fit/envelope"][()] if "fit/envelope" in file else None
    return Fit(meta["result"], loss, envelope, scan, stored_config(path), meta["inputs"], path)


def save_fit(fit: Fit, path: Path, force: bool) -> None:
    config = copy.deepcopy(fit._config)
    with staged(path, force) as partial, editing(partial, "w") as file:
        surface = file.create_dataset("fit/loss", data=fit.loss)
        for n, axis in enumerate(fit._scan):
            nodes = file.create_dataset(f"fit/nodes/{n}", data=axis.nodes)
            nodes.attrs.update(name=axis.name, periodic=axis.periodic, logarithmic=axis.logarithmic)
            nodes.make_scale(axis.name)
            surface.dims[n].attach_scale(nodes)
        if fit.envelope is not None:
            file["fit/envelope"] = fit.envelope
            config["brightness"]["envelope"] |= {
                "file": str(path.absolute()),
                "dataset": "fit/envelope",
            }
        meta = {"config": to_yaml(config), "inputs": fit._inputs, "result": fit.summary}
        write_meta(file, standard_meta("fit") | meta)
