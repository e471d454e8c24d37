"""Between Arrow and NumPy, for the usual columns of a file.

Arrow's own conversions import pandas, which takes longer than reading most files. So does a
Python value given to one of its functions.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

EMPTY_TEXT = pa.StringArray.from_buffers(1, pa.py_buffer(bytes(8)), pa.py_buffer(b""))[0]

_TYPES = {pa.from_numpy_dtype(kind): kind for kind in (bool, np.int32, np.int64, np.float64)}


def to_numpy(cells: pa.Array) -> NDArray[Any]:
    """Numbers or truth values, not to be written to. A null number becomes NaN."""
    if cells.null_count or not len(cells) or cells.type not in _TYPES:
        return cells.to_numpy(zero_copy_only=False)
    if pa.types.is_boolean(cells.type):
        return to_numpy(cells.cast(pa.int32())).astype(bool)
    values = np.frombuffer(cells.buffers()[1], _TYPES[cells.type], cells.offset + len(cells))
    values.flags.writeable = False
    return values[cells.offset :]


def from_numpy(values: NDArray[np.number]) -> pa.Array:
    """It shares the memory of `values`, where that is in one piece."""
    content = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, content])
