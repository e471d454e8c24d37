import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import equilibrium as eq
from equilibrium.cli import main
from equilibrium.economics.certificate import certify

TRADED = {
    "contracts.support.pricing": "market",
    "contracts.future": {
        "type": "future",
        "pricing": "market",
        "strike_per_mwh": 50,
        "holders": ["ldes"],
        "min_volume_per_mw": -1,
    },
}
REGIMES = {
    "zero_premium": {},
    "negotiated": {"contracts.support.pricing": "negotiated"},
    "limited": {"contracts.support.pricing": "negotiated", "contracts.support.max_volume_mw": 300},
    "market": TRADED,
}
NUDGES = (0.999, 1.001)


@cache
def toy(regime="zero_premium", method="mcp"):
    solver = "embedded" if method == "mcp" else "auto"
    solution = eq.solve(eq.load_case("toy").with_values(REGIMES[regime]), method, solver=solver)
    assert solution.status == "solved"
    return solution


def changed(solution, name, index, change, scenario=None):
    point = solution.point
    record = point if scenario is None else point.operations[scenario]
    values = getattr(record, name).copy()
    values[index] = change(values[index])
    record = replace(record, **{name: values})
    if scenario is not None:
        operations = [*point.operations[:scenario], record, *point.operations[scenario + 1 :]]
        record = replace(point, operations=tuple(operations))
    return eq.validate(replace(solution, point=record))


def nudged(solution, name, scenario=None):
    """The validation of each change of 0.1% in an entry that is not zero."""
    values = getattr(
        solution.point if scenario is None else solution.point.operations[scenario], name
    )
    for index in zip(*np.nonzero(np.abs(values) > 1e-3), strict=True):
        for factor in NUDGES:
            yield index, changed(solution, name, index, lambda x, f=factor: f * x, scenario)


def failed(check):
    return {found.condition for found in check.residuals if found.residual > check.tolerance}


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("method", ["mcp", "newton"])
def test_an_equilibrium_is_valid(regime, method):
    check = eq.validate(toy(regime, method))
    assert check
    assert check.table["residual"].max() == check.residual <= 1e-6


@pytest.mark.parametrize("regime", REGIMES)
def test_a_small_change_in_a_capacity_breaks_a_limit_of_that_technology(regime):
    checks = list(nudged(toy(regime), "capacity"))
    assert len(checks) == 4
    for (column,), check in checks:
        broken = check.table.query("residual > 1e-6").filter(like="_limit", axis=0)
        assert ("wind", "ldes")[column] in set(broken["agent"])


@pytest.mark.parametrize("scenario", range(3))
def test_a_small_change_in_a_price_is_found_at_its_step(scenario):
    checks = list(nudged(toy(), "price", scenario))
    assert checks
    for (step,), check in checks:
        demand = check.table.loc[["fixed_demand", "flexible_demand"]]
        found = demand.loc[demand["residual"].idxmax()]
        assert found["residual"] > check.tolerance
        assert (found["scenario"], found["step"]) == (toy().market.scenarios[scenario].name, step)


@pytest.mark.parametrize("scenario", range(3))
def test_a_small_change_in_a_state_of_charge_breaks_the_storage_balance(scenario):
    checks = list(nudged(toy(), "state_of_charge", scenario))
    assert checks
    assert all("storage_balance" in failed(check) for _, check in checks)


@pytest.mark.parametrize(
    ("regime", "conditions"),
    [
        ("negotiated", {"bargain"}),
        ("limited", {"bargain"}),
        ("market", {"consumer_choice", "consumer_tail_choice", "consumer_tail_limit"}),
    ],
)
def test_a_small_change_in_a_premium_is_rejected(regime, conditions):
    checks = list(nudged(toy(regime), "premium"))
    assert len(checks) == 2 * len(toy(regime).market.contracts)
    assert all(conditions & failed(check) for _, check in checks)


@pytest.mark.parametrize(
    ("regime", "name", "index", "value", "condition"),
    [
        ("zero_premium", "premium", 0, 10.0, "zero_premium"),
        ("zero_premium", "payout", (0, 1), 1e4, "payout_definition"),
        ("zero_premium", "volume", (0, 0), 1.0, "contract_holders"),
        ("zero_premium", "volume", (0, 1), 0.0, "signing_choice"),
        ("limited", "volume", (0, 1), 301.0, "signing_choice"),
        ("negotiated", "consumer_volume", 0, 0.0, "contract_clearing"),
        ("market", "consumer_volume", 0, 1.0, "contract_clearing"),
        ("market", "volume", (0, 1), 1e4, "hedging_choice"),
        ("market", "capacity", 0, np.nan, "capacity_is_finite"),
        ("market", "capacity", 1, -5.0, "free_entry"),
        ("market", "premium", 0, 1e300, "consumer_choice"),
    ],
)
def test_a_false_statement_names_its_condition(regime, name, index, value, condition):
    assert condition in failed(changed(toy(regime), name, index, lambda _: value))


def test_an_optimal_dispatch_of_the_wrong_mix_fails_on_free_entry_alone():
    case = eq.load_case("toy").without_contracts()
    planned = eq.solve(case, "planner")
    assert eq.validate(planned)
    check = eq.validate(replace(planned, market=case.to_market()))
    assert failed(check) == {"free_entry"}
    assert check.worst.agent == "ldes"


@cache
def without_the_store(method):
    case = eq.load_case("toy").without_contracts()
    return eq.solve(case.with_values({"storage.ldes.capex_per_kw": 1e5}), method)


@pytest.mark.parametrize("solve", [toy, lambda: without_the_store("newton")])
def test_a_wrong_value_of_stored_energy_is_rejected_whether_or_not_the_store_is_built(solve):
    assert eq.validate(solve())
    check = changed(solve(), "stored_energy_value", 0, lambda x: 1.5 * x + 1, scenario=0)
    assert "stored_energy_value" in failed(check)


def test_mcp_values_the_energy_of_a_store_that_is_not_built_as_a_price_taker_would():
    solution = without_the_store("mcp")
    market, point = solution.market, solution.point
    (store,), margins = market.stores, certify(market, point).margins[-1]
    assert point.capacity[-1] == pytest.approx(0, abs=1e-6)
    for scenario, operation, margin in zip(
        market.scenarios, point.operations, margins, strict=True
    ):
        (value,), price = operation.stored_energy_value, operation.price
        power = np.maximum(store.charge_efficiency * value - price, 0)
        power += np.maximum(price - value / store.discharge_efficiency, 0)
        energy = store.duration_hours * np.maximum(np.roll(value, -1) - value, 0) / scenario.hours
        assert scenario.annual_hours @ (power + energy) == pytest.approx(margin)
    assert eq.validate(solution)


@pytest.mark.parametrize(("solution", "tolerance"), [("results", None), (None, 0), (None, "1e-6")])
def test_bad_arguments_are_input_errors(solution, tolerance):
    with pytest.raises(eq.InputError, match="found"):
        eq.validate(solution or toy(), tolerance=tolerance)


def test_a_loose_solve_does_not_make_a_wrong_point_valid():
    point = replace(toy().point, capacity=toy().point.capacity * 1.01)
    assert not eq.validate(replace(toy(), point=point, tolerance=0.9))


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["validate", *map(str, arguments)])
    return stopped.value.code, "".join(capsys.readouterr())


def test_the_command_reads_capacities_from_the_summary(tmp_path, capsys):
    toy().save(tmp_path)
    status, text = command(capsys, tmp_path)
    assert (status, "Valid:" in text) == (0, True)

    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    summary["capacity_mw"]["wind"] *= 1.001
    (tmp_path / "summary.json").write_text(json.dumps(summary), encoding="utf-8")
    status, text = command(capsys, tmp_path)
    assert status == 1
    assert "output_limit (wind, scenario" in text.splitlines()[-1]
    assert command(capsys, tmp_path, "--tolerance", 0.01)[0] == 0


def test_the_command_calls_an_unbounded_case_not_valid_and_an_empty_folder_bad_input(
    tmp_path, capsys
):
    assert command(capsys, tmp_path)[0] == 2
    eq.solve(eq.load_case("toy").with_values({"contracts.support.floor_rate": 0.1})).save(tmp_path)
    status, text = command(capsys, tmp_path)
    assert (status, "no equilibrium" in text) == (1, True)
