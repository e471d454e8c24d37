"""The bound of docs/paper-comparison.md, by linear programs that know nothing of its derivation."""

import numpy as np
import pytest

import equilibrium as eq
from benchmarks.paper_comparison import READINGS, batteries_per_mw, highest_irr, read_as, stores
from tests.linear_programs import store_margin_by_linprog

STEPS = 48


@pytest.fixture(scope="module")
def table_1():
    """Each reading's battery and LDES. They stand in the toy case, which is quick to rebuild."""
    storage = eq.load_case("gb2035").to_dict()["storage"]
    case = eq.load_case("toy").without_contracts().with_values({"storage": storage})
    return {label: stores(read_as(case, **reading)) for label, reading in READINGS.items()}


def share_of_bound(battery, ldes, price, hours):
    earned = [store_margin_by_linprog(store, price, hours) for store in (battery, ldes)]
    return earned[1] / (batteries_per_mw(battery, ldes) * earned[0])


@pytest.mark.parametrize("reading", READINGS)
def test_the_batteries_earn_at_least_as_much_as_one_mw_of_ldes(table_1, reading):
    for seed in range(10):
        random = np.random.default_rng(seed)
        price = random.lognormal(4, 2, STEPS) * (random.random(STEPS) < 0.7)
        hours = random.uniform(0.5, (2, 48)[seed % 2], STEPS)
        assert 0 < share_of_bound(*table_1[reading], price, hours) <= 1 + 1e-9


@pytest.mark.parametrize("reading", READINGS)
def test_no_fewer_batteries_do_for_a_long_shortage_after_free_energy(table_1, reading):
    share = share_of_bound(*table_1[reading], np.array([0.0, 1000.0]), np.array([100.0, 100.0]))
    assert share == pytest.approx(1)


@pytest.mark.parametrize(
    ("reading", "batteries", "irr"),
    [
        ("As printed", 12 * 0.8 / (2 * 0.92), 0.0896),
        ("Round trip", 12 * 0.8**0.5 / (2 * 0.92**0.5), 0.0967),
        ("Hours of delivery", 6, 0.1044),
        ("Both", 6, 0.1044),
    ],
)
def test_the_cost_of_the_batteries_bounds_the_irr(table_1, reading, batteries, irr):
    assert batteries_per_mw(*table_1[reading]) == pytest.approx(batteries)
    found = highest_irr(*table_1[reading])
    assert found == pytest.approx(irr, abs=5e-5)
    cash = batteries * (600 / (1.065 ** -np.arange(1, 26)).sum() + 33) - 20.2
    assert cash * ((1 + found) ** -np.arange(1, 51)).sum() == pytest.approx(4500)
