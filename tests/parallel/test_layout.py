import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from inoisy_py import InputError
from inoisy_py.parallel.layout import choose_layout, pieces

shapes = st.tuples(*[st.integers(1, 12)] * 3)


@given(shapes, st.data(), st.integers(1, 200))
def test_pieces_of_blocks_cover_the_grid_once(shape, data, limit):
    ranks = tuple(data.draw(st.integers(1, n)) for n in shape)
    count = np.zeros(shape, int)
    for block in choose_layout(shape, int(np.prod(ranks)), ranks).blocks:
        for piece in pieces(block, limit):
            assert 0 < count[piece].size <= limit
            count[piece] += 1
    assert (count == 1).all()


@pytest.mark.parametrize(
    ("shape", "size", "ranks"),
    [((64, 8, 8), 7, (1, 7, 1)), ((64, 8, 8), 16, (1, 8, 2)), ((64, 2, 2), 12, (3, 2, 2))],
)
def test_x_is_split_first_and_t_last(shape, size, ranks):
    assert choose_layout(shape, size, None).ranks == ranks


@pytest.mark.parametrize(
    ("size", "wanted", "words"),
    [
        (5, None, "use fewer ranks"),
        (2, (1, 3, 1), "needs 3 ranks"),
        (5, (5, 1, 1), "along an axis"),
    ],
)
def test_impossible_layouts_are_refused(size, wanted, words):
    with pytest.raises(InputError, match=words):
        choose_layout((4, 4, 4), size, wanted)
