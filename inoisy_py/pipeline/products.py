"""A sweep's images and observations: whether each is there already, and making it."""

from typing import Any

from inoisy_py.config.comparison import essentials, flattened
from inoisy_py.config.document import from_mapping
from inoisy_py.config.loading import load_config
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.config.sweep import Product
from inoisy_py.data.movie import is_traced
from inoisy_py.data.settings import as_made
from inoisy_py.errors import InputError, UnreadableError
from inoisy_py.formats import open_movie, open_observation
from inoisy_py.formats.destination import InFile
from inoisy_py.interferometry.observe import observe_movie, planned
from inoisy_py.parallel.team import Team
from inoisy_py.raytrace.job import trace_movie
from inoisy_py.raytrace.ray_maps import RayMaps
from inoisy_py.raytrace.scene import TRACING_SECTIONS, with_tracing_sections
from inoisy_py.simulation.finished import first_difference, input_stamps

_LATER_SECTIONS = (*TRACING_SECTIONS, "observation", "inference")


def _sections(config: Config, names: Any) -> dict[str, Any]:
    return flattened({name: value for name, value in config.to_dict().items() if name in names})


def product_difference(product: Product) -> str | None:
    """Why the file is not this product, or None if it is."""
    try:
        return (
            _images_difference(product) if product.stage == "images" else _data_difference(product)
        )
    except UnreadableError:
        raise
    except InputError:
        return "it is not a finished result"


def _images_difference(product: Product) -> str | None:
    with open_movie(product.path) as movie:
        if not is_traced(movie):
            return "`inoisy trace` did not write it"
        stored, stamps = load_config(movie.config), dict(movie.meta["inputs"])
    del stamps["field"]
    stored, wanted = with_tracing_sections(stored), with_tracing_sections(product.config)
    return first_difference(
        essentials(stored) | _sections(stored, TRACING_SECTIONS) | stamps,
        essentials(wanted) | _sections(wanted, TRACING_SECTIONS) | input_stamps(wanted, None),
    )


def _data_difference(product: Product) -> str | None:
    stored, wanted = load_config(open_observation(product.path).config), product.config
    names = ["model", "field", "brightness", "seed", "observation"]
    if product.source.name.endswith("_images.h5"):
        stored, wanted = with_tracing_sections(stored), with_tracing_sections(wanted)
        names += TRACING_SECTIONS
    sky = planned(wanted.observation or ObservationConfig())[1]
    return first_difference(
        _sections(stored, names), _sections(wanted.model_copy(update={"observation": sky}), names)
    )


def make_product(product: Product, force: bool, team: Team, maps: RayMaps) -> None:
    """Collective."""
    # The source may remember other values, which are first forgotten.
    whole = product.config.to_dict()
    names = _LATER_SECTIONS if product.stage == "images" else ("observation", "inference")
    layers = [from_mapping(dict.fromkeys(names)), from_mapping({n: whole.get(n) for n in names})]
    with team.together():
        movie = open_movie(product.source)
    with movie:
        if product.stage == "images":
            trace_movie(movie, layers, InFile(product.path, force, team), team, maps)
        else:
            team.on_root(
                lambda: observe_movie(*as_made(movie, layers)).save(product.path, force=force)
            )
