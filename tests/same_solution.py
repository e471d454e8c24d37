from dataclasses import asdict

import numpy as np
import pandas as pd

FIELDS = ("method", "solver", "status", "message", "notes", "tolerance", "iterations", "seconds")
TABLES = ("technologies", "scenarios", "contracts", "welfare", "dispatch")


def assert_same_solution(found, original):
    """The point to the last bit. Sums of it may round differently, as memory is laid out anew."""
    assert [getattr(found, name) for name in FIELDS] == [getattr(original, name) for name in FIELDS]
    np.testing.assert_equal(asdict(found.market), asdict(original.market))
    np.testing.assert_equal(asdict(found.point), asdict(original.point))
    np.testing.assert_equal(*([asdict(step) for step in s.history] for s in (found, original)))
    np.testing.assert_allclose(found.residual, original.residual, atol=1e-13)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(found, name), getattr(original, name), rtol=1e-12)
