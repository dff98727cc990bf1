"""Each public function says what it takes, shows an example that works, and is in the manual."""

import doctest
import importlib
import inspect
import re

import pytest
from helpers import ROOT, save, small

PACKAGES = ["", ".fourier", ".analysis", ".raytrace", ".interferometry", ".inference"]
PUBLIC = {
    name: getattr(module, name)
    for module in (importlib.import_module(f"inoisy_py{package}") for package in PACKAGES)
    for name in module.__all__
}
# Users get these from a function, or catch them.
NOT_CALLED = {"Movie", "Fit", "Observation", "PhotonRing", "Modes"} | {
    n for n in PUBLIC if "Error" in n
}


def methods(thing):
    names = (
        [name for name in vars(thing) if not name.startswith("_")] if inspect.isclass(thing) else []
    )
    members = [getattr(thing, name) for name in names]
    return [member for member in members if inspect.isfunction(member) or inspect.ismethod(member)]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_each_argument_and_a_working_example(inoisy, name):
    thing = PUBLIC[name]
    for function in methods(thing) + [thing] * (name not in NOT_CALLED | {"Spectrum"}):
        words = set(re.findall(r"\w+", inspect.getdoc(function)))
        assert set(inspect.signature(function).parameters) - {"self"} <= words, function
    if name == "load_modes":
        inoisy("modes", save(small(6, 8, 8)), "--count", 4, "-o", "modes.h5")
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(thing):
        runner.run(example)
    assert not runner.failures
    assert runner.tries or name in NOT_CALLED


def test_one_page_lists_the_whole_interface():
    code = " ".join(
        re.findall(r"`([^`]+)`", (ROOT / "docs/python.md").read_text().split("## The interface")[1])
    )
    assert set(PUBLIC) <= set(re.findall(r"\w+", code))
