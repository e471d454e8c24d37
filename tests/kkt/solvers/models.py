"""Small complementarity problems."""

import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, ComplementarityList, complements


def model_of(conditions, size=1, start=None, **options):
    """`conditions(*x)` lists pairs of sides, and equalities."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), initialize=start, **options)
    model.pairs, model.equations = ComplementarityList(), pyo.ConstraintList()
    for condition in conditions(*model.x.values()):
        if isinstance(condition, tuple):
            model.pairs.add(complements(*condition))
        else:
            model.equations.add(condition)
    return model


def nonnegative(function, start):
    """0 <= x, complementary to function(x) >= 0."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(start)), initialize=dict(enumerate(start)))
    values = function(np.array(list(model.x.values()), dtype=object))
    model.pairs = Complementarity(
        range(len(start)), rule=lambda m, i: complements(m.x[i] >= 0, values[i] >= 0)
    )
    return model


def banded(size, width):
    """Every variable is 1 at the solution, and each function has `width` of them."""
    return nonnegative(
        lambda x: 20 * (x - 1) + sum(np.roll(x, k) - 1 for k in range(width)), [0.0] * size
    )


def values(model):
    return [variable.value for variable in model.x.values()]
