import numpy as np
import pytest
from helpers import small
from hypothesis import given
from hypothesis import strategies as st
from oracles import uniform_tensor

from inoisy_py import InputError, generate
from inoisy_py.config.models import Disk
from inoisy_py.models.disk import cored_power, disk_tensor


def full(disk, x, y):
    tensor = disk_tensor(disk, *np.array([0.0, x, y]))
    return np.array([[tensor.component(a, b) for b in range(3)] for a in range(3)])


@pytest.mark.parametrize(
    ("flow_angle", "direction"), [(0, (-1, 0)), (90, (0, 1)), (180, (1, 0)), (270, (0, -1))]
)
def test_tensor_on_the_y_axis(flow_angle, direction):
    # At r = 4: Ω = 1/8, so the speed is 1/2 and a period 16π. The major axis is at 90° − 70°.
    expected = uniform_tensor(2 * 16 * np.pi, 20, 0.1, 20, np.multiply(direction, 0.5))
    found = full(Disk(flow_angle=flow_angle, correlation_orbits=2), 0, 4)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@given(st.floats(-2.5, 2.5), st.floats(0.1, 3))
def test_core_joins_the_power_law_smoothly_and_ends_flat(power, core):
    h = 1e-6 * core
    centre, near, inside, edge = cored_power(np.array([0, h, core - h, core]), power, core)
    assert edge == pytest.approx(core**power)
    assert (edge - inside) / h == pytest.approx(power * core ** (power - 1), abs=1e-4 * edge / core)
    assert centre == pytest.approx(0.9 * edge)
    assert near == pytest.approx(centre, rel=1e-10)


def test_centre_is_the_average_over_directions():
    around = [full(Disk(), 1e-7 * np.cos(a), 1e-7 * np.sin(a)) for a in np.arange(8) * np.pi / 4]
    np.testing.assert_allclose(full(Disk(), 0, 0), np.mean(around, axis=0), atol=1e-9)


def test_overflowing_scales_are_refused_with_the_place():
    with pytest.raises(InputError, match=r"not finite at x = \S+, y = \S+;"):
        generate(small(model={"kind": "disk", "omega_exponent": 400}))
