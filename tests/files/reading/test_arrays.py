import numpy as np
import pyarrow as pa
import pytest

from equilibrium.files.reading.arrays import EMPTY_TEXT, from_numpy, to_numpy

CELLS = {
    "doubles": pa.array([1.5, -2.0, np.inf, 4.0]),
    "a null": pa.array([1.5, None, 3.0, 4.0]),
    "whole": pa.array([1, -2, 2**60, 4]),
    "codes": pa.array([1, 2, 3, 4], pa.int32()),
    "bytes": pa.array([1, 2, 3, 4], pa.uint8()),
    "truth": pa.array([True, False, False, True] * 3),
}


@pytest.mark.parametrize("part", [slice(None), slice(1, 3), slice(3, None), slice(2, 2)])
@pytest.mark.parametrize("kind", CELLS)
def test_any_slice_converts_as_arrow_would_convert_it(kind, part):
    cells = CELLS[kind][part]
    np.testing.assert_array_equal(
        to_numpy(cells), cells.to_numpy(zero_copy_only=False), strict=True
    )


@pytest.mark.parametrize("values", [np.arange(6.0), np.arange(9)[1::2], np.arange(0)])
def test_values_become_the_cells_that_arrow_would_make(values):
    assert from_numpy(values).equals(pa.array(values))


def test_the_empty_text_is_not_null():
    assert EMPTY_TEXT.equals(pa.scalar(""))
