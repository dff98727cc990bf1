"""Small UVFITS files, written here from AIPS Memo 117 and not by our own writer."""

from pathlib import Path

import numpy as np
from astropy.io import fits

MIDNIGHT = 2458000.5  # 2017-09-04, MJD 58000
HZ = 230e9
PLACES = [[2225000, -5440000, -2482000], [-769000, -5989000, 2063000], [5089000, -302000, 3825000]]


def table(name, columns, version=1, **keywords):
    """`columns` maps a name to its format and values."""
    listed = [fits.Column(key, form, array=values) for key, (form, values) in columns.items()]
    unit = fits.BinTableHDU.from_columns(listed, name=name, ver=version)
    unit.header.update(keywords)
    return unit


def antennas(names="ABC", numbers=(1, 2, 3), places=PLACES, **keywords):
    columns = {"ANNAME": ("8A", list(names)), "STABXYZ": ("3D", places), "NOSTA": ("1J", numbers)}
    return table("AIPS AN", columns, **keywords)


def setups(offsets, widths=None, **more):
    """One row of `offsets` for each FREQSEL, with one number for each IF."""
    offsets = np.array(offsets, float)
    count = offsets.shape[1]
    columns = {
        "FRQSEL": ("1J", np.arange(len(offsets)) + 1),
        "IF FREQ": (f"{count}D", offsets),
        "CH WIDTH": (f"{count}E", widths or np.full_like(offsets, 1e8)),
    }
    return table("AIPS FQ", columns | {key: (f"{count}J", value) for key, value in more.items()})


def sources(*rows):
    """Each row is a name, and a position in degrees."""
    names, ra, dec = zip(*rows, strict=True)
    columns = {"ID. NO.": ("1J", np.arange(len(rows)) + 1), "SOURCE": ("16A", names)}
    return table("AIPS SU", columns | {"RAEPO": ("1D", ra), "DECEPO": ("1D", dec)})


def flags(ants=(0, 0), days=(0, 0), channels=(0, 0), hands=(1, 1, 1, 1)):
    columns = {name: ("1J", [0]) for name in ("SOURCE", "SUBARRAY", "FREQ ID")}
    columns |= {"ANTS": ("2J", [ants]), "TIME RANGE": ("2E", [days]), "IFS": ("2J", [(0, 0)])}
    marks = np.array([hands], bool)
    return table("AIPS FG", columns | {"CHANS": ("2J", [channels]), "PFLAGS": ("4X", marks)})


def cube(ifs=1, channels=1):
    """As (row, IF, channel, hand, part): 1, 2 and 3 Jy, with a weight of 50 in each hand."""
    values = np.zeros((3, ifs, channels, 2, 3))
    values[..., 0], values[..., 2] = np.reshape([1, 2, 3], (3, 1, 1, 1)), 50
    return values


def write(values=None, parameters=None, tables=None, header=None, bits=-32, name="memo.uvfits"):
    """AB, AC and BC at 3, 6 and 9 UT. A parameter that is None is left out."""
    values = cube() if values is None else values
    usual = {
        "UU---SIN": np.array([1e9, 2e9, 3e9]) / HZ,
        "VV---SIN": np.array([5e8, -1e9, 1e9]) / HZ,
        "WW---SIN": 0,
        "BASELINE": [258, 259, 515],
        "DATE": MIDNIGHT,
        "_DATE": [0.125, 0.25, 0.375],
    }
    given = {key: value for key, value in (usual | (parameters or {})).items() if value is not None}
    cards = {"SIMPLE": True, "BITPIX": bits, "NAXIS": 7, "NAXIS1": 0}
    cards |= {f"NAXIS{n}": size for n, size in enumerate([*values.shape[:0:-1], 1, 1], 2)}
    cards |= {"EXTEND": True, "GROUPS": True, "PCOUNT": len(given), "GCOUNT": 3}
    cards |= {"OBJECT": "POINT", "DATE-OBS": "2017-09-04", "BUNIT": "JY"}
    axes = [("COMPLEX", 1, 1), ("STOKES", -1, -1), ("FREQ", HZ, 1e8), ("IF", 1, 1)]
    for n, (kind, value, step) in enumerate([*axes, ("RA", 180, 1), ("DEC", 10, 1)], 2):
        cards |= {f"CTYPE{n}": kind, f"CRVAL{n}": value, f"CDELT{n}": step, f"CRPIX{n}": 1}
    columns = []
    for n, (key, value) in enumerate(given.items(), 1):
        value, zero, scale = np.broadcast_to(value, 3), 0.0, 1.0
        if bits > 0:
            zero, scale = float(value.min()), float(np.ptp(value)) / 2**30 or 1.0
        cards |= {f"PTYPE{n}": key.lstrip("_"), f"PSCAL{n}": scale, f"PZERO{n}": zero}
        columns.append((value - zero) / scale)
    cards |= header or {}
    rows = np.column_stack([*columns, values.reshape(3, -1) / cards.get("BSCALE", 1)])
    data = (np.rint(rows).astype(">i4") if bits > 0 else rows.astype(f">f{-bits // 8}")).tobytes()
    with Path(name).open("wb") as file:
        file.write(fits.Header(list(cards.items())).tostring().encode())
        file.write(data + bytes(-len(data) % 2880))
    for unit in [antennas()] if tables is None else tables:
        fits.append(name, unit.data, unit.header, verify=False)
    return name
