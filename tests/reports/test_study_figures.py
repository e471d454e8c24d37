import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.text import Text

from equilibrium.reports.figures import style
from tests.small_study import STORE, WIND, small_study


def texts(figure):
    return {text.get_text(): text for text in figure.findobj(Text)}


def test_names_stay_text_whatever_the_users_settings():
    with mpl.rc_context({"text.usetex": True, "text.parse_math": True}):
        figure = small_study().figure(1)
        assert mpl.rcParams["text.usetex"]
    figure.draw_without_rendering()  # as mathematics, the wind's name would raise
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == [WIND, style.short(STORE)]
    assert not any(text.get_parse_math() for name, text in texts(figure).items() if "$" in name)


@pytest.mark.parametrize(("number", "pricing"), [(3, "zero_premium"), (5, "negotiated")])
def test_the_dots_are_exactly_the_certified_designs(number, pricing):
    designs = small_study().points.query("role == 'design' and pricing == @pricing")
    certified = designs[designs["status"] == "solved"]
    lines = [
        line for line in small_study().figure(number).axes[0].lines if line.get_marker() == "o"
    ]
    dots = [tuple(dot) for line in lines for dot in line.get_xydata() if np.isfinite(dot).all()]
    expected = zip(100 * certified["floor_rate"], certified["capacity_mw"], strict=True)
    assert sorted(dots) == sorted(expected)


@pytest.mark.parametrize("number", [3, 4, 5, 6, 7])
def test_unbounded_designs_are_marked_at_their_floor(number):
    figure = small_study().figure(number)
    marks = [
        x for line in figure.axes[0].lines if line.get_marker() == "^" for x in line.get_xdata()
    ]
    assert [round(x) for x in marks] == {3: [8, 8], 4: [8, 8], 7: [8]}.get(number, [])
    assert ("unbounded: no equilibrium" in texts(figure)) == bool(marks)


def test_restoring_designs_are_marked_at_no_loss_of_social_welfare():
    lines = small_study().figure(4).axes[0].lines
    marks = np.vstack([line.get_xydata() for line in lines if line.get_marker() in ("D", "s")])
    floors = small_study().points.query("role == 'restoring' and pricing == 'zero_premium'")
    assert sorted(marks[:, 0]) == sorted(100 * floors["floor_rate"])
    assert marks[:, 1] == pytest.approx(0, abs=1e-3)


def test_a_scenario_with_no_irr_counts_below_every_rate():
    # In the toy's steady scenario, of probability 0.3, storage earns nothing.
    neutral = small_study().figure(2).axes[0].lines[0]
    assert list(neutral.get_ydata()) == pytest.approx([0.3, 0.75, 1, 1])


def test_energy_changes_are_power_changes_times_the_duration():
    data = small_study().figure_data(1).query("technology == @STORE and expectation_weight == 0.6")
    assert data["change_mw"].item() == pytest.approx(633.67 - 826.4, abs=0.1)  # by mcp and planner
    assert data["energy_change_mwh"].item() == pytest.approx(10 * data["change_mw"].item())
