"""Our polarized files and scattering screen beside eht-imaging's. It takes about two minutes.

python studies/eht_imaging.py PYTHON, where PYTHON is an interpreter that has eht-imaging.
"""

import argparse
import contextlib
import dataclasses
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import inoisy_py
from inoisy_py.analysis import polarization_table

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
SCREENS, GIGALAMBDAS = 200, (10, 14, 20, 28)

_POLARIZATION = """import ehtim, numpy
data = ehtim.obsdata.load_uvfits("ours.uvfits")
seen = ehtim.movie.load_hdf5("movie.hdf5").observe_same_nonoise(data, ttype="direct")
for name in "vis", "qvis", "uvis":
    error, largest = abs(seen.data[name] - data.data[name]).max(), abs(data.data[name]).max()
    print(f"> {name}: they differ by {error:.1e} Jy, of {largest:.2g} Jy")
image = ehtim.image.load_fits("still.fits")
print(f"> FITS: net {image.lin_polfrac():.4f}, EVPA {numpy.degrees(image.evpa()):.2f}")
beta = image.betamodes([2], r_max=200, verbose=False)[0]
print(f"> beta_2: {abs(beta):.4f} at {numpy.angle(beta, deg=True):.2f}")
seen.save_uvfits("theirs.uvfits")
image.save_fits("theirs.fits")
image.save_txt("theirs.txt")"""
# eht-imaging rounds displacements to whole pixels, which adds noise, unless it linearizes.
_SCREEN = f"""import ehtim, numpy
from ehtim.scattering import MakeEpsilonScreen, ScatteringModel
image, model, uv = ehtim.image.load_fits("ring.fits"), ScatteringModel(), numpy.load("uv.npy")
waves = ehtim.observing.obs_helpers.ftmatrix(
    image.psize, image.xdim, image.ydim, uv, pulse=ehtim.observing.pulses.deltaPulse2D)
known = dict(sqrtQ=model.sqrtQ_Matrix(image),
    ea_ker=model.Ensemble_Average_Kernel(image, 2.99792458e10 / image.rf))
for linear in True, False:
    screens = (MakeEpsilonScreen(image.xdim, image.ydim, n + 1) for n in range({SCREENS}))
    seen = (model.Scatter(image, s, Linearized_Approximation=linear, **known) for s in screens)
    numpy.save(f"theirs_{{linear}}.npy", [waves @ one.imvec for one in seen])"""


def in_theirs(python, script):
    out = subprocess.check_output([python, "-c", script], text=True)
    print(*(f"eht-imaging {line}\n" for line in out.splitlines() if line.startswith(">")), sep="")


def polarization(python):
    disk, times = inoisy_py.simulate(CONFIGS / "m87.yaml"), {"points": 24, "range": [100, 124]}
    # A quarter turn, which moves whole pixels, and one that needs interpolation.
    for angle in (90, 108):
        sky = {"position_angle": angle, "thermal_noise": False}
        images = inoisy_py.trace(
            disk, emission="synchrotron", camera={"times": times}, observation=sky
        )
        data = inoisy_py.observe(images)
        still = inoisy_py.trace(
            disk, emission="synchrotron", camera={"times": times | {"points": 1}}, observation=sky
        )
        for thing, name in (images, "movie.hdf5"), (data, "ours.uvfits"), (still, "still.fits"):
            thing.save(name, force=True)
        print(f"## Position angle {angle}")
        in_theirs(python, _POLARIZATION)
        curves = [(name, inoisy_py.load(name)) for name in ("theirs.fits", "theirs.txt")]
        for name, movie in [("ours", still), *curves]:
            c = polarization_table(movie)
            beta = f"{abs(c.beta_2[0]):.4f} at {np.angle(c.beta_2[0], deg=True):.2f}"
            print(f"{name}: net {c.net[0]:.4f}, EVPA {c.evpa[0]:.2f}, beta_2 {beta}")
        back = inoisy_py.load("theirs.uvfits")
        for name in ("stokes_q", "stokes_u"):
            error = np.abs(np.sort(abs(getattr(back, name))) - np.sort(abs(getattr(data, name))))
            print(f"{name} read from their UVFITS: amplitudes differ by {error.max():.1e} Jy")


def screen(python):
    """A ring of Sgr A*'s size, on baselines where refraction outweighs the blurred source."""
    x = np.linspace(-67, 67, 135)
    ring = np.exp(-0.5 * ((np.hypot(x[:, None], x) - 25) / 8) ** 2)
    sky = {"field_of_view": 135, "flux": 2, "frequency": 230e9, "times": 16}
    movie = inoisy_py.Movie.from_array(ring, observation=sky)
    movie.save("ring.fits")
    baselines = np.outer(GIGALAMBDAS, 1e9 * np.exp(1j * np.radians(np.arange(0, 180, 15)))).ravel()
    np.save("uv.npy", np.column_stack([baselines.real, baselines.imag]))
    rows = inoisy_py.observe(movie).rows(slice(len(baselines)))
    rows = dataclasses.replace(rows, u=baselines.real, v=baselines.imag, time=0 * rows.time + 8)
    rows.save("rows.uvfits")
    sky = {"coverage": "rows.uvfits", "scattering": "screen", "pixel": "point"}
    ours = [inoisy_py.observe(movie, observation=sky | {"seed": n}) for n in range(SCREENS)]
    in_theirs(python, _SCREEN)
    sets = [
        [data.visibility for data in ours],
        *(np.load(f"theirs_{k}.npy") for k in (True, False)),
    ]
    noise = np.sqrt(np.var(sets, axis=1).reshape(3, len(GIGALAMBDAS), -1).mean(axis=2))
    print("| Baseline | Ours | Over eht-imaging's, linearized | and displaced |")
    for length, (mine, *theirs) in zip(GIGALAMBDAS, noise.T, strict=True):
        ratios = " | ".join(f"{mine / other:.2f}" for other in theirs)
        print(f"| {length} Gλ | {1e3 * mine:.2f} mJy | {ratios} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=lambda text: Path(text).absolute())
    peer = parser.parse_args().python
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        polarization(peer)
        screen(peer)
