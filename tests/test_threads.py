import threading

import pytest

import equilibrium as eq
from equilibrium.threads import Team

PATIENCE = 60  # seconds; it only keeps a broken team from hanging the tests


@pytest.fixture(scope="module")
def long_market():
    return eq.load_case("gb2035", {"series.steps": 365}).to_market()


def test_every_thread_works_and_results_keep_their_order(long_market):
    everyone = threading.Barrier(3, timeout=PATIENCE)

    def add(first, second):
        everyone.wait()
        return first + second

    with Team(long_market, 3) as team:
        assert team.map(add, range(12), range(0, 120, 10)) == list(range(0, 132, 11))


def test_short_scenarios_stay_on_the_calling_thread():
    with Team(eq.load_case("toy").to_market(), 4) as team:
        assert set(team.map(lambda _: threading.get_ident(), range(50))) == {threading.get_ident()}


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_any_thread_reaches_the_caller(long_market, in_caller):
    caller, both = threading.get_ident(), threading.Barrier(2, timeout=PATIENCE)

    def fail(_):
        both.wait()
        if (threading.get_ident() == caller) == in_caller:
            raise KeyboardInterrupt

    with Team(long_market, 2) as team, pytest.raises(KeyboardInterrupt):
        team.map(fail, range(2))
