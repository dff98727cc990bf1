"""A photon ring's visibilities as HDF5, and their mean amplitudes as a table."""

from pathlib import Path

import yaml

from inoisy_py.config.schema import to_yaml
from inoisy_py.data.photon_ring import PhotonRing
from inoisy_py.formats.probe import Probe
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.storage.arrays import editing
from inoisy_py.storage.format import read_meta, standard_meta, write_meta
from inoisy_py.storage.staging import staged
from inoisy_py.storage.text_files import csv_text, write_text

NAME, KIND = "a photon ring's visibilities", "photon_ring"
_UNITS = {"visibility": "Jy", "baselines": "Glambda", "angles": "deg", "t": "M"}
_UNITS |= {"critical_widths": "uas", "brightest": "deg"}
_SCALARS = ("microarcseconds", "hours", "periodic", "outer_radius", "beam")


def recognises(probe: Probe) -> bool:
    return probe.hdf5_kind == KIND


def read(path: Path) -> PhotonRing:
    with open_hdf5(path) as file:
        group, meta = file[KIND], read_meta(file)
        parts = {name: group[name][()] for name in _UNITS}
        parts |= {n: group.attrs[n].item() if n in group.attrs else None for n in _SCALARS}
    return PhotonRing(**parts, config=yaml.safe_load(meta["config"]), meta=meta, path=path)


def write(ring: PhotonRing, path: Path, force: bool) -> None:
    with staged(path, force) as partial, editing(partial, "w") as file:
        group = file.create_group(KIND)
        for name, unit in _UNITS.items():
            group.create_dataset(name, data=getattr(ring, name)).attrs["unit"] = unit
        group.attrs.update({n: v for n in _SCALARS if (v := getattr(ring, n)) is not None})
        write_meta(file, ring.meta | standard_meta(KIND) | {"config": to_yaml(ring.config)})


def write_table(ring: PhotonRing, path: Path, force: bool) -> None:
    orders = range(len(ring.visibility))
    header = ["angle_deg", "baseline_glambda", "amplitude_jy", *(f"order_{n}_jy" for n in orders)]
    amplitudes = [ring.mean_amplitude(order).tolist() for order in (None, *orders)]
    rows = [
        [angle, *row]
        for angle, *columns in zip(ring.angles.tolist(), *amplitudes, strict=True)
        for row in zip(ring.baselines.tolist(), *columns, strict=True)
    ]
    write_text(path, csv_text([header, *rows]), force)
