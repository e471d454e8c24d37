from dataclasses import dataclass, replace

import pytest

from equilibrium import load_case
from equilibrium.case.fingerprint import case_fingerprint, fingerprint
from kkt import market as types


def test_a_new_field_changes_a_digest_only_where_it_is_used():
    @dataclass(frozen=True)
    class Risk(types.Risk):
        horizon: float = 1.0
        memory: float = 1.0

    then, now = types.Risk(0.5, 0.2), Risk(0.5, 0.2)
    assert fingerprint(now) == fingerprint(then)
    digests = {fingerprint(one) for one in (now, replace(now, horizon=2), replace(now, memory=2))}
    assert len(digests) == 3


@pytest.mark.parametrize(
    "values",
    [
        {"contracts.support.floor_rate": 0.041},
        {"contracts.support.cap_sharing": 0.1},
        {"contracts.support.pricing": "negotiated"},
        {"storage.ldes.wacc": 0.0701},
    ],
    ids=str,
)
def test_any_change_to_the_market_changes_the_digest(values):
    case = load_case("toy")
    assert case_fingerprint(case.with_values({"name": "other"})) == case_fingerprint(case)
    assert case_fingerprint(case.with_values(values)) != case_fingerprint(case)
