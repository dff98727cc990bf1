import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from inoisy_py.fields.noise import white_noise


def philox(counter, key):
    """Philox4x32-10 in Python integers."""
    (a, b, c, d), (k0, k1) = counter, key
    for _ in range(10):
        (h0, l0), (h1, l1) = divmod(0xD2511F53 * a, 2**32), divmod(0xCD9E8D57 * c, 2**32)
        a, b, c, d = h1 ^ b ^ k0, l1, h0 ^ d ^ k1, l0
        k0, k1 = (k0 + 0x9E3779B9) % 2**32, (k1 + 0xBB67AE85) % 2**32
    return a, b, c, d


def whole(shape):
    return tuple(slice(0, n) for n in shape)


def test_oracle_gives_the_published_vectors():
    # The known-answer tests of Random123 (D. E. Shaw Research).
    assert philox((0,) * 4, (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    pi = (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344), (0xA4093822, 0x299F31D0)
    assert philox(*pi) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


@given(st.integers(0, 2**64 - 1), st.tuples(*[st.integers(0, 99_999)] * 3))
def test_a_seed_gives_its_documented_stream(seed, node):
    k, i, j = node
    row = k * 100_000 + i
    words = philox((j // 2, row % 2**32, row >> 32, 0), (seed % 2**32, seed >> 32))
    u, v = (((high << 32 | low) >> 12) / 2**52 + 2**-53 for high, low in (words[:2], words[2:]))
    expected = math.sqrt(-2 * math.log(u)) * (math.cos, math.sin)[j % 2](2 * math.pi * v)
    found = white_noise(seed, (100_000,) * 3, tuple(slice(n, n + 1) for n in node))
    assert found.item() == pytest.approx(expected, abs=1e-14)


@given(st.data(), st.lists(st.integers(1, 19), min_size=1, max_size=4).map(tuple))
def test_any_block_is_a_piece_of_the_whole(data, shape):
    block = tuple(slice(*sorted(data.draw(st.tuples(*[st.integers(0, n)] * 2)))) for n in shape)
    expected = white_noise(5, shape, whole(shape))[block]
    varies = [n if data.draw(st.booleans()) else 1 for n in expected.shape]
    amplitude = np.random.default_rng(0).random(varies)
    np.testing.assert_array_equal(white_noise(5, shape, block, amplitude), amplitude * expected)


def test_noise_is_normal_white_and_unrelated_between_seeds():
    shape = (64, 128, 127)
    first, second = (white_noise(seed, shape, whole(shape)) for seed in (0, 1))
    error = first.size**-0.5
    assert stats.kstest(first.ravel(), "norm").pvalue > 1e-3
    assert abs(first.var() - 1) < 4 * math.sqrt(2) * error
    for other in (second, *(np.roll(first, 1, axis) for axis in range(3))):
        assert abs(np.mean(first * other)) < 4 * error
        assert abs(np.mean((first**2 - 1) * (other**2 - 1))) < 4 * 2 * error
