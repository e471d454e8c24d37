from collections import Counter

from benchmarks.reading_fuzz import outcome


def test_damaged_inputs_end_in_a_market_or_a_clear_error(tmp_path):
    outcomes = Counter(outcome(seed, tmp_path) for seed in range(200))
    assert min(outcomes["read"], outcomes["refused"]) > 10
