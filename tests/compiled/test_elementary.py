import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inoisy_py.compiled import elementary
from inoisy_py.compiled.jit import kernel


@kernel
def evaluate(positive, exponent, turns):
    return elementary.log(positive), elementary.exp(exponent), elementary.cos_sin_of_turns(turns)


@settings(max_examples=500)
@given(st.floats(1e-300, 1e300), st.floats(-708, 709), st.floats(0, 1))
def test_polynomials_match_the_c_library(positive, exponent, turns):
    log, exp, (cos, sin) = evaluate(positive, exponent, turns)
    assert log == pytest.approx(math.log(positive), rel=1e-15, abs=0)
    assert exp == pytest.approx(math.exp(exponent), rel=1e-15, abs=0)
    assert cos == pytest.approx(math.cos(2 * math.pi * turns), abs=2e-15)
    assert sin == pytest.approx(math.sin(2 * math.pi * turns), abs=2e-15)
