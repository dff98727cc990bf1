"""One module per format. A file is recognised by its content, and written as its name says.

Each module has a `NAME`, `recognises(probe)` and `read(path)`. Those of movies that we can write
have `write(movie, path)` too.
"""

import importlib
import os
from pathlib import Path
from typing import Any

from inoisy_py.config.values import choose
from inoisy_py.data.fit import Fit
from inoisy_py.data.movie import Movie, grid_of, name_of
from inoisy_py.data.observation import Observation
from inoisy_py.data.photon_ring import PhotonRing
from inoisy_py.data.stokes import is_polarized
from inoisy_py.errors import InputError, UnknownFormatError, UnreadableError
from inoisy_py.formats.probe import Probe
from inoisy_py.progress import log
from inoisy_py.storage.staging import check_output, staged

_MOVIES = ("native", "ehtim_movie", "fits_image", "npy", "gif", "mp4", "pictures", "ehtim_text")
_RESULTS = ("fit_file", "photon_ring_file")
_OBSERVATIONS = ("uvfits", "eht_table")
# For a file whose content tells nothing. Its reader then says what is wrong with it.
_BY_SUFFIX = {".uvfits": "uvfits", ".uvf": "uvfits", ".csv": "eht_table"}
# A format's name for users, its module, and the endings that ask for it.
_WRITERS = {
    "inoisy": ("native", (".h5",)),
    "eht-imaging": ("ehtim_movie", (".hdf5",)),
    "fits": ("fits_image", (".fits", ".fit", ".fts")),
    "npy": ("npy", (".npy",)),
    "gif": ("gif", (".gif",)),
    "mp4": ("mp4", (".mp4",)),
    "xdmf": ("xdmf", (".xdmf", ".xmf")),
}
_POLARIZED_PLANES = {"eht-imaging": 3, "fits": 4}
OBSERVATION_SUFFIXES = (".uvfits", ".csv")
_OTHER_SUFFIXES = (*OBSERVATION_SUFFIXES, ".png", ".jpg", ".pdf", ".txt", ".gz")


def _module(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{name}")


def _identify(probe: Probe) -> str | None:
    for name in (*_RESULTS, *_MOVIES, *_OBSERVATIONS):
        if _module(name).recognises(probe):
            return name
    return None if probe.stranger else _BY_SUFFIX.get(probe.suffix)


def _unknown(probe: Probe) -> InputError:
    path = probe.path
    if probe.error:
        return UnreadableError(f"cannot read {path}: {probe.error.strerror}")
    if not probe.stranger and probe.start:
        return UnknownFormatError(
            f"{path} is text, and not an HDF5 file, an image or a table of visibilities; if it "
            "is a config, `inoisy run` it first"
        )
    return UnknownFormatError(
        f"{path} is {probe.stranger or 'empty'}. A movie can be our or eht-imaging's HDF5, FITS, "
        ".npy, GIF, MP4 or pictures; from Python, Movie.from_array takes any other"
    )


def kind_of(path: Path) -> str:
    """`field` (any movie but traced ones), `observation`, `config`, or our HDF5 file's kind."""
    name = _identify(probe := Probe(path))
    if name is None and (probe.stranger or probe.suffix in (".h5", ".hdf5", ".fits", ".npy")):
        raise _unknown(probe)
    if name is None or name in _OBSERVATIONS:
        return "observation" if name else "config"
    return probe.hdf5_kind or "field"


def describe(path: Path) -> str | None:
    """What a file is, unless it is one of our HDF5 files or may be a config."""
    name = _identify(probe := Probe(path))
    if name is None or not _module(name).recognises(probe):
        return probe.stranger
    return None if name in ("native", *_RESULTS) else _module(name).NAME


def load(path: str | os.PathLike[str]) -> Any:
    """Open a movie, an observation or a fit, in any format that we know, whatever its name.

    Args:
        path: A file, or a folder of pictures.

    Returns:
        A `Movie`, whose frames stay on the file (close it, or use `with`); an `Observation`; a
        `Fit`; or a `PhotonRing`.

    Example:
        >>> import inoisy_py as ip
        >>> disk = ip.simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> disk.save("disk.h5")
        >>> with load("disk.h5") as movie:
        ...     movie.brightness[0].shape
        (16, 16)
    """
    name = _identify(probe := Probe(Path(path)))
    if name is None:
        raise _unknown(probe)
    return _module(name).read(Path(path))


def _only(path: Path, names: tuple[str, ...], wanted: str) -> Any:
    name = _identify(probe := Probe(path))
    if name is None:
        raise _unknown(probe)
    if name not in names:
        raise InputError(f"{path} holds no {wanted}: it is {_module(name).NAME}")
    return _module(name).read(path)


def open_movie(path: Path) -> Movie:
    return _only(path, _MOVIES, "movie")


def open_observation(path: Path) -> Observation:
    # A table that lacks its first line is told so by its reader.
    if _identify(probe := Probe(path)) is None and not probe.stranger:
        return _module("eht_table").read(path)
    return _only(path, _OBSERVATIONS, "visibilities")


def open_data(path: Path) -> Movie | Observation:
    return _only(path, _MOVIES + _OBSERVATIONS, "movie or visibilities")


def open_fit(path: Path) -> Fit:
    return _only(path, ("fit_file",), "fit")


def format_for(path: Path, wanted: str | None = None, default: str = "inoisy") -> str:
    """The one that is wanted, or else the one that the name asks for."""
    if wanted is not None:
        try:
            return choose(wanted, _WRITERS)
        except ValueError as error:
            raise InputError(f"format: {error}") from None
    if (suffix := path.suffix.lower()) in _OTHER_SUFFIXES:
        endings = ", ".join(suffixes[0] for _, suffixes in _WRITERS.values())
        raise InputError(f"a movie cannot be written as {suffix}; end its name in one of {endings}")
    return next((name for name, (_, ends) in _WRITERS.items() if suffix in ends), default)


def suffix_for(format: str | None) -> str:
    return _WRITERS[format_for(Path(), format)][1][0]


def warn_unless_hdf5(path: Path) -> None:
    """For the commands that write nothing else."""
    others = [end for _, ends in list(_WRITERS.values())[2:] for end in ends]
    if path.suffix.lower() in (*others, *_OTHER_SUFFIXES):
        log.warning("%s will be HDF5 despite its name; `inoisy convert` writes other formats", path)


def check_movie(movie: Movie, path: Path, format: str, force: bool, inputs: list[Path]) -> None:
    """Refuse now what `save_movie` would."""
    module = _module(_WRITERS[format][0])
    if len(movie.shape) != 3:
        raise InputError(
            f"{name_of(movie)} has a z axis, which only our own .h5 can hold, or an .xdmf show"
        )
    getattr(module, "check", lambda _: None)(movie)
    planes = _POLARIZED_PLANES.get(format, 1) if is_polarized(movie) else 1
    check_output(path, planes * module.BYTES_PER_NODE * grid_of(movie).size, force, inputs)


def save_movie(movie: Movie, path: Path, format: str | None, force: bool) -> None:
    if (format := format_for(path, format)) == "inoisy":
        from inoisy_py.formats.destination import InFile, copy_movie

        copy_movie(movie, InFile(path, force))
        return
    if format == "xdmf":
        _module("xdmf").write_xdmf(movie, path, force)
        return
    check_movie(movie, path, format, force, [movie.path] if movie.path else [])
    if is_polarized(movie) and format not in _POLARIZED_PLANES:
        log.info("%s holds only Stokes I; .h5, .hdf5 and .fits hold Q and U too", path)
    with staged(path, force) as partial:
        _module(_WRITERS[format][0]).write(movie, partial)


def save_observation(data: Observation, path: Path, force: bool) -> None:
    if path.suffix.lower() not in (*OBSERVATION_SUFFIXES, ".uvf", ".fits"):
        raise InputError(f"an observation's name must end in .uvfits or .csv, unlike {path}")
    if path.suffix.lower() == ".csv":
        check_output(path, 100 * len(data), force)
        if data.stokes_q is not None:
            log.warning("the table %s has only Stokes I; write a .uvfits to keep Q and U", path)
        _module("eht_table").write_csv(data, path, force)
    else:
        _module("uvfits_writer").write_uvfits(data, path, force=force)


def save_fit(fit: Fit, path: Path, force: bool) -> None:
    """If another job has taken the name meanwhile, the fit is kept under a spare one."""
    _module("fit_file").save_fit(fit, path, force)


def save_photon_ring(ring: PhotonRing, path: Path, force: bool) -> None:
    module, is_table = _module("photon_ring_file"), path.suffix.lower() == ".csv"
    check_output(path, 0 if is_table else ring.visibility.nbytes, force)
    if not is_table:
        warn_unless_hdf5(path)
    (module.write_table if is_table else module.write)(ring, path, force)
