"""An XDMF file, through which ParaView and VisIt open a volume where it is.

A small HDF5 file beside it has the cells' corners, and a virtual dataset for each frame. So the
mesh closes on itself in φ, and no frame is copied.
"""

import os
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import h5py
import numpy as np

from inoisy_py.data.frames import DATASETS
from inoisy_py.data.movie import Movie, contents_of, name_of, stored_grid
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, VolumeGrid
from inoisy_py.storage.staging import check_output, staged


def write_xdmf(movie: Movie, path: Path, force: bool) -> None:
    grid, mesh_path = stored_grid(movie), path.with_name(f"{path.stem}_mesh.h5")
    if len(movie.shape) != 4 or movie.path is None:
        raise InputError(f"XDMF points into a volume's HDF5 file, and {name_of(movie)} is not one")
    if (
        ":" in mesh_path.name
        or mesh_path.name != mesh_path.name.strip()
        or not path.stem.isprintable()
    ):
        raise InputError(f"XDMF cannot name a file like {mesh_path.name!r}; choose a plainer name")
    stored = contents_of(movie).arrays
    arrays = {name: stored[dataset] for name, dataset in DATASETS.items() if dataset in stored}
    if not arrays:
        raise InputError(f"{name_of(movie)} has light curves only")
    corners = _corners(grid)
    for target in (path, mesh_path):
        check_output(target, corners.nbytes, force, [movie.path])
    # HDF5 reads a percent sign in this name as a pattern.
    source = os.path.relpath(movie.path.resolve(), mesh_path.resolve().parent).replace("%", "%%")
    root = Element("Xdmf", Version="2.0")
    series = SubElement(
        SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal"
    )

    def add(parent: Element, dataset: h5py.Dataset) -> None:
        form = {"NumberType": "Float", "Precision": str(dataset.dtype.itemsize), "Format": "HDF"}
        item = SubElement(parent, "DataItem", form, Dimensions=" ".join(map(str, dataset.shape)))
        item.text = f"{mesh_path.name}:{dataset.name}"

    with (
        staged(path, force) as text,
        staged(mesh_path, force) as partial,
        h5py.File(partial, "w", locking=False) as mesh,
    ):
        mesh["corners"] = corners
        for k, time in enumerate(grid.t.nodes):
            frame = SubElement(series, "Grid", Name=f"frame_{k}", GridType="Uniform")
            SubElement(frame, "Time", Value=repr(float(time)))
            SubElement(
                frame,
                "Topology",
                TopologyType="3DSMesh",
                Dimensions=" ".join(map(str, corners.shape[:3])),
            )
            add(SubElement(frame, "Geometry", GeometryType="XYZ"), mesh["corners"])
            for name, array in arrays.items():
                layout = h5py.VirtualLayout(grid.shape[1:], array.dtype)
                layout[...] = h5py.VirtualSource(source, array.name, array.shape)[k]
                dataset = mesh.create_virtual_dataset(f"{name}/{k}", layout, np.nan)
                add(SubElement(frame, "Attribute", Name=name, Center="Cell"), dataset)
        indent(root)
        ElementTree(root).write(text, "utf-8", xml_declaration=True)


def _corners(grid: Grid) -> Array:
    if not isinstance(grid, VolumeGrid):
        faces = (axis.position(np.arange(axis.points + 1) - 0.5) for axis in grid.axes[1:])
        return np.stack(np.meshgrid(*faces, indexing="ij"), axis=-1, dtype=np.float32)
    angles = grid.phi.position(np.arange(grid.phi.points + 1) % grid.phi.points - 0.5)
    r, theta, phi = np.meshgrid(grid.r.faces, grid.theta.faces, angles, indexing="ij")
    rho = r * np.sin(theta)
    return np.stack(
        [rho * np.cos(phi), rho * np.sin(phi), r * np.cos(theta)], axis=-1, dtype=np.float32
    )
