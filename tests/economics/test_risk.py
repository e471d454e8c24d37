import numpy as np
import pytest

from equilibrium.economics.risk import RiskMeasure
from kkt.market import Risk
from tests.linear_programs import joint_value_by_linprog

OUTCOMES = np.array([30.0, 10.0, 40.0, 20.0])
PROBABILITIES = np.array([0.3, 0.1, 0.4, 0.2])


@pytest.mark.parametrize(
    ("risk", "value"),
    [
        (Risk(), 30),
        (Risk(0.2, 1.0), 30),
        (Risk(0.0, 0.05), 10),
        (Risk(0.0, 0.3), 50 / 3),
        (Risk(0.5, 0.1), 20),
    ],
)
def test_value_blends_the_mean_with_the_mean_of_the_tail(risk, value):
    assert RiskMeasure(risk, PROBABILITIES).value(OUTCOMES) == pytest.approx(value)


def test_a_scenario_on_the_edge_of_the_tail_counts_in_part():
    weights = RiskMeasure(Risk(0.0, 0.2), PROBABILITIES).weights(OUTCOMES)
    assert weights == pytest.approx([0, 0.5, 0, 0.5])


def test_value_equals_the_linear_program_and_weights_keep_their_limits():
    rng = np.random.default_rng(0)
    for count in rng.integers(1, 9, 30):
        risk = Risk(rng.random(), rng.uniform(0.02, 1))
        probabilities, outcomes = rng.dirichlet(np.ones(count)), rng.integers(-3, 4, count) * 1.0
        agent = (risk, probabilities, outcomes, [0], [0])
        expected = joint_value_by_linprog([agent], np.zeros((1, count)), clear=False)
        measure = RiskMeasure(risk, probabilities)
        assert measure.value(outcomes) == pytest.approx(expected)
        least, most = measure.limits
        for weights in (
            measure.weights(outcomes),
            measure.admissible(rng.normal(size=count)),
        ):
            assert weights.sum() == pytest.approx(1)
            assert np.all((least - 1e-12 <= weights) & (weights <= most + 1e-12))
