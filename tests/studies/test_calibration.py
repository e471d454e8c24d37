from dataclasses import replace

import pytest
from scipy.optimize import brentq

import equilibrium as eq
from equilibrium.studies.calibration import calibrate
from tests.command_line import run_command

FLOOR = "contracts.support.floor_rate"
NEGOTIATED = {
    "contracts.support.pricing": "negotiated",
    "contracts.support.investor_bargaining_power": 0.2,
}


def toy(values=None):
    return eq.load_case("toy", values)


def ldes(case, floor):
    solution = eq.solve(case.with_values({FLOOR: floor}))
    assert solution.status == "solved"
    return solution.capacity_mw["ldes"]


NEUTRAL_TOY_MW = 826.4  # by the planner
MERCHANT_MW = 633.67  # with no contract, by mcp


def annuity(rate):
    return 3e6 * rate / (1 - (1 + rate) ** -30)


@pytest.mark.parametrize("target", [None, 790.0, 850.0])
def test_the_floor_is_that_of_the_closed_form(target):
    # Margins are 170 - 0.2 K and 210 - 0.2 K $/MWh, weighted 3 to 1. The floor lifts the first.
    cost = (annuity(0.07) + 20e3) / 8760
    capacity = target or (190 - cost) / 0.2
    level = (cost - 0.25 * (210 - 0.2 * capacity)) / 0.75 * 8760 - 20e3
    found = calibrate(eq.load_case("risk-averse-floor"), target)
    assert found.reached
    assert found.capacity_mw == pytest.approx(capacity, abs=1e-3)
    assert found.floor_rate == pytest.approx(
        brentq(lambda r: annuity(r) - level, 1e-3, 1), abs=1e-6
    )


@pytest.mark.parametrize(
    "values",
    [
        {"contracts.support.cap_rate": 0.4},
        {"contracts.support.cap_rate": None},
        {"contracts.support.floor_sharing": 0.1, "contracts.support.cap_sharing": 0.1},
    ],
)
def test_a_plain_solve_at_the_floor_gives_the_neutral_capacity(values):
    found = calibrate(toy(values))
    assert found.reached
    assert found.is_firm
    assert found.solution.status == "solved"
    assert ldes(toy(values), found.floor_rate) == pytest.approx(NEUTRAL_TOY_MW, abs=0.1)


def test_other_investors_may_be_risk_averse_and_have_floors_of_their_own():
    wind = {"type": "cap_and_floor", "technology": "wind", "pricing": "zero_premium"}
    case = toy(
        {
            "generators.wind.risk": {"expectation_weight": 0.7, "tail_probability": 0.4},
            "contracts.support.cap_rate": None,
            "contracts.for_wind": wind | {"floor_rate": 0.03},
        }
    )
    found = calibrate(case, technology="ldes")
    assert found.target_mw == pytest.approx(NEUTRAL_TOY_MW, abs=0.1)
    assert ldes(case, found.floor_rate) == pytest.approx(NEUTRAL_TOY_MW, abs=0.1)


def test_under_negotiation_no_floor_comes_nearer_than_the_one_given():
    case = toy(NEGOTIATED)
    found = calibrate(case)
    assert not found.reached
    assert found.message.startswith("No floor gives ldes 826.4 MW")
    assert found.capacity_mw == pytest.approx(ldes(case, found.floor_rate), abs=0.01)
    scanned = [ldes(case, floor / 100) for floor in range(0, 13)]
    assert max(scanned) - 0.01 <= found.capacity_mw < NEUTRAL_TOY_MW


def test_negotiation_reaches_a_target_within_its_range():
    found = calibrate(toy(NEGOTIATED), ldes(toy(NEGOTIATED), 0.04))
    assert found.reached
    assert found.floor_rate == pytest.approx(0.04, abs=1e-4)


@pytest.mark.parametrize(
    ("values", "target", "nearest", "reason"),
    [
        ({}, 500, MERCHANT_MW, "cannot lower capacity"),
        ({"contracts.support.max_volume_mw": 750}, None, 750, "max_volume_mw is 750"),
        ({"contracts.support.max_volume_mw": 100}, None, MERCHANT_MW, "max_volume_mw is 100"),
        ({"storage.ldes.max_capacity_mw": 760}, 900, 760, "max_capacity_mw is 760"),
        ({"contracts.support.cap_rate": 0.05}, None, MERCHANT_MW, "with no contract"),
    ],
)
def test_a_target_out_of_reach_gives_the_nearest_and_why(values, target, nearest, reason):
    found = calibrate(toy(values), target)
    assert not found.reached
    assert found.capacity_mw == pytest.approx(nearest, abs=0.1)
    assert found.solution.status == "solved"
    assert reason in found.message


def test_the_outside_toy_gives_back_the_floors_of_its_known_capacities(shared):
    for pricing, capacity in {"zero_premium": 802.87, "negotiated": 720.64}.items():
        case = eq.load_case(shared / "cases/toy", {"contracts.support.pricing": pricing})
        assert calibrate(case, capacity).floor_rate == pytest.approx(0.04, abs=1e-4)


@pytest.mark.parametrize("values", [{"contracts.support.cap_rate": None}, NEGOTIATED])
def test_a_floor_is_found_even_if_the_prices_at_the_target_show_none(monkeypatch, values):
    monkeypatch.setattr("equilibrium.studies.floors.FloorProfile.break_even", lambda _: None)
    found = calibrate(toy(values), ldes(toy(values), 0.04))
    assert found.reached
    assert found.floor_rate == pytest.approx(0.04, abs=1e-4)


def test_a_neutral_investor_needs_no_floor():
    found = calibrate(toy({"storage.ldes.risk.expectation_weight": 1}))
    assert (found.reached, found.floor_rate) == (True, None)


def test_a_floor_at_the_wacc_is_said_to_have_other_equilibria():
    found = calibrate(eq.load_case("risk-averse-floor"), 1000)  # every margin is below the floor
    assert found.floor_rate == pytest.approx(0.07, abs=1e-12)
    assert found.solution.status == "solved"
    assert not found.is_firm


def test_a_collar_that_binds_in_every_scenario_is_said_to_leave_capacity_loose():
    found = calibrate(toy())
    assert set(found.solution.scenarios["irr[ldes]"].round(9)) == {round(found.floor_rate, 9), 0.12}
    assert found.reached
    assert not found.is_firm
    assert "nearby capacities can be equilibria too" in found.message


def test_a_case_with_no_contract_gets_a_hard_floor_with_no_cap():
    with_floor = calibrate(toy({"contracts.support.cap_rate": None}))
    assert calibrate(toy().without_contracts()).floor_rate == pytest.approx(with_floor.floor_rate)


def test_a_failed_solve_is_never_called_reached(monkeypatch):
    def failing(case, **options):
        return replace(eq.solve(case), status=eq.Status.NOT_CONVERGED)

    monkeypatch.setattr("equilibrium.studies.calibration.solve", failing)
    for target in (None, 750):
        found = calibrate(toy(), target)
        assert (found.reached, found.floor_rate) == (False, None)


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (toy(), {"target_mw": -1}, "target in MW: found -1"),
        (toy(), {"target_mw": float("nan")}, "target in MW: found nan"),
        (toy(), {"technology": "ldse"}, "did you mean 'ldes'"),
        (toy({"contracts.support.pricing": "market"}), {}, "zero_premium or negotiated"),
        (toy(NEGOTIATED), {"technology": "wind"}, "cannot stand beside support"),
        (toy().risk_neutral().without_contracts(), {}, "any of 'wind', 'ldes'"),
        (eq.load_case("risk-averse-floor"), {"technology": "existing"}, "fixed capacity"),
        (eq.load_case("screening-curve"), {}, "no technology that a cap and floor could"),
        ("toy", {}, "give a Case"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(case, options, message):
    with pytest.raises(eq.InputError, match=message):
        calibrate(case, **options)


def test_the_command_prints_a_floor_that_can_be_pasted_and_saves_its_equilibrium(capsys, tmp_path):
    terms = ["--cap", "none", "--sharing", "0.1", "--target-mw", "800"]
    status, out, _ = run_command(capsys, "calibrate", "toy", *terms, "--out", tmp_path / "out")
    saved = eq.load_solution(tmp_path / "out")
    assert (status, saved.status) == (0, "solved")
    assert "Terms: no cap, 10% sharing, zero premium." in out
    floor = float(out.split("floor_rate = ")[1].split()[0])
    assert ldes(saved.case, floor) == pytest.approx(800, abs=0.01)


@pytest.mark.parametrize(
    ("options", "expected", "message"),
    [
        ("--pricing negotiated --target-mw 2000", 1, "No floor gives ldes 2,000.0 MW"),
        ("--cap 13", 2, "cap: found 13"),
        ("--sharing 10", 2, "sharing: found 10"),
        ("--pricing free", 2, "pricing: found 'free'"),
    ],
)
def test_the_commands_status_tells_a_miss_from_bad_input(capsys, options, expected, message):
    status, out, err = run_command(capsys, "calibrate", "toy", *options.split())
    assert status == expected
    assert message in (out if expected == 1 else err)
