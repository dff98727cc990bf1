"""Every config key has a row in the manual, with a typical value; and links lead somewhere."""

import itertools
import re
import typing

import pytest
from helpers import ROOT

from inoisy_py.config import brightness, emission, models, spectra
from inoisy_py.config.schema import Config
from inoisy_py.config.values import Section

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def sections_in(module, *but):
    found = [
        thing
        for thing in vars(module).values()
        if isinstance(thing, type) and "kind" in getattr(thing, "model_fields", {})
    ]
    return [thing for thing in found if thing.__module__ == module.__name__ and thing not in but]


AMPLITUDES = [brightness.RadialAmplitude, brightness.PythonAmplitude]
# The keys whose `kind` chooses their section.
KINDS = {
    "model": sections_in(models),
    "model.spectrum": sections_in(spectra, spectra._Modifiable),
    "brightness.envelope": sections_in(brightness, *AMPLITUDES),
    "brightness.amplitude": AMPLITUDES,
    "emission": sections_in(emission),
}


def sections_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for part in typing.get_args(annotation) for section in sections_of(part)]


def keys_of(section, prefix=""):
    """A section under a name of the user's, or in a list, adds nothing to the path."""
    for name, field in section.model_fields.items():
        key = prefix + name
        inner = KINDS.get(key) or sections_of(field.annotation)
        if key in ("model.torus", "model.jet") or not (inner or name == "kind"):
            yield key
        else:
            yield from (leaf for part in inner for leaf in keys_of(part, f"{key}."))


def rows():
    """From the tables that are headed "Key", or "Key of `section`"."""
    for page in PAGES:
        for table in re.findall(r"^\| Key\b.*\n(?:\|.*\n)+", page.read_text(), re.MULTILINE):
            header, _, *body = (re.split(r"(?<!\\)\|", line)[1:-1] for line in table.splitlines())
            prefix = "".join(f"{name}." for name in re.findall(r"`([\w.]+)", header[0]))
            for row in body:
                cells = dict(zip(map(str.strip, header), map(str.strip, row), strict=True))
                for name in re.findall(r"`([\w.]+)`", row[0]):
                    yield prefix + name, cells.get("Typical")


def test_every_key_has_a_row_with_a_typical_value():
    # The boxes' axes share a table.
    keys = {re.sub(r"^grid\.[yz]\.", "grid.x.", key) for key in keys_of(Config)}
    assert len(keys) > 140
    assert keys - {key for key, typical in rows() if typical} == set()


def test_no_row_describes_a_key_that_is_gone():
    keys = set(keys_of(Config))
    stems = {key.rsplit(".", n)[0] for key in keys for n in range(4)}
    assert {key.removesuffix(".kind") for key, _ in rows()} <= stems


def test_every_kind_is_named():
    text = "".join(page.read_text() for page in PAGES)
    for section in itertools.chain(*KINDS.values()):
        assert re.search(rf"[` ]{section.model_fields['kind'].default}`", text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ], name
