import io
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import fitted

# The number of panels for a stock with three fleets.
PANELS = {
    "summary": 4,
    "at_age": 1,
    "selectivity": 1,
    "stock_recruitment": 1,
    "coverage": 1,
    "fitted": 9,
    "filtered": 2,
    "residuals": 3,
    "process_residuals": 2,
    "qq": 3,
    "correlation": 3,
    "residual_correlation": 3,
}
AWKWARD = r"_$\nonsense{$"  # bad mathtext, and hidden from a legend by its first character


def svg(figure):
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg")
    return text.getvalue()


@pytest.fixture(scope="module")
def awkward(whiting):
    fleets = [replace(whiting.fleets[0], name=AWKWARD), *whiting.fleets[1:]]
    return ks.SAM(replace(whiting, fleets=fleets)).fit()


@pytest.mark.parametrize("name", PANELS)
def test_draws_with_labelled_axes_and_names_as_text_and_no_global_state(name, awkward):
    matplotlib.get_backend()  # settles a lazy setting, which the comparison below would change
    settings, figures = matplotlib.rcParams.copy(), pyplot.get_fignums()
    figure = getattr(ks.plot, name)(awkward)
    drawn = svg(figure)
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in figure.axes[: PANELS[name]])
    if name in (
        "coverage",
        "filtered",
        "fitted",
        "residuals",
        "qq",
        "correlation",
        "residual_correlation",
    ):
        assert AWKWARD in drawn
    assert matplotlib.rcParams == settings and pyplot.get_fignums() == figures


@pytest.mark.parametrize("name", PANELS)
def test_draws_into_the_users_axes(name, whiting_fit):
    figure = Figure()
    axes = figure.subfigures(1, 2)[0].subplots(PANELS[name])
    assert getattr(ks.plot, name)(whiting_fit, ax=axes) is figure
    assert all(ax.has_data() for ax in np.ravel(axes))


@pytest.mark.parametrize("name", ks.plot.__all__)
def test_refuses_what_is_not_its_argument(name, whiting_fit):
    with pytest.raises(ks.InputError, match="not SAM"):
        function = getattr(ks.plot, name)
        function(*[whiting_fit.model] * (2 if name == "recovery" else 1))


def test_bad_options_are_named(whiting_fit):
    for call, message in [
        (lambda: ks.plot.summary(whiting_fit, "sbb"), "quantity"),
        (lambda: ks.plot.summary({}), "empty"),
        (lambda: ks.plot.at_age(whiting_fit, "ssb"), "quantity"),
        (lambda: ks.plot.qq(whiting_fit, "IBTS"), "IBTS-Q1"),
        (lambda: ks.plot.qq(whiting_fit, ax=Figure().add_subplot()), "takes 3"),
        (lambda: ks.plot.correlation(pd.DataFrame([[1, 2], [2, 1]])), "from -1 to 1"),
    ]:
        with pytest.raises(ks.InputError, match=message):
            call()


def test_summary_draws_each_fits_estimates_under_its_name(whiting_fit, awkward):
    figure = ks.plot.summary({AWKWARD: awkward, "ar1": whiting_fit}, "ssb")
    assert_allclose(figure.axes[0].lines[1].get_xydata(), whiting_fit.ssb["estimate"].reset_index())
    assert AWKWARD in svg(figure)


def test_circles_are_the_reported_catch(whiting, whiting_fit):
    circles = ks.plot.summary(whiting_fit, "catch").axes[0].lines[1]
    numbers = whiting.fleet("catch").observations.to_numpy()
    assert_allclose(circles.get_ydata(), numbers @ whiting.catch_weight.iloc[0])


def test_the_fitted_catch_is_baranovs(whiting, whiting_fit):
    f, n = whiting_fit.fishing_mortality[3], whiting_fit.numbers[3]
    z = f + whiting.natural_mortality[3]
    line = ks.plot.fitted(whiting_fit).axes[3].lines[1]
    assert_allclose(line.get_ydata(), np.log(n * f / z * (1 - np.exp(-z))).loc[:2013])


def test_recruits_are_set_against_the_ssb_that_spawned_them():
    res = fitted("ns-cod")  # recruits at age 1
    points = ks.plot.stock_recruitment(res).axes[0].lines[0].get_xydata()
    assert_allclose(points[0], [res.ssb["estimate"][1963], res.recruitment["estimate"][1964]])


def test_a_bubble_has_its_residuals_place_size_and_sign(whiting_fit):
    table = whiting_fit.osa_residuals(informative_only=True).query("fleet == 'IBTS-Q1'")
    bubbles = ks.plot.residuals(whiting_fit, "IBTS-Q1").axes[0].collections[0]
    assert_allclose(bubbles.get_offsets(), np.column_stack([table["year"], table["age"] - 1]))
    assert np.ptp(bubbles.get_sizes() / table["residual"].abs()) < 1e-9
    red, _, blue, _ = bubbles.get_facecolors().T
    assert ((blue > red) == (table["residual"] > 0)).all()


def test_an_ellipse_is_a_contour_of_its_correlation():
    matrix = pd.DataFrame([[1, -0.6], [-0.6, 1]], [3, 4], [3, 4])
    shapes = ks.plot.correlation(matrix).axes[0].collections[0]
    small, large = np.sqrt(np.linalg.eigvalsh(matrix))
    assert shapes.get_angles()[1] == pytest.approx(45)
    assert shapes.get_widths()[1] / shapes.get_heights()[1] == pytest.approx(small / large)


def test_an_aggregated_index_is_drawn():
    res = fitted("mackerel")
    index = next(fleet.name for fleet in res.model.stock.fleets if fleet.kind == "index")
    assert ks.plot.fitted(res, index).axes[0].get_title("left") == "All ages"
    assert ks.plot.residuals(res, index).axes[0].get_yticklabels()[0].get_text() == "all"
    assert index not in [ax.get_title("left") for ax in ks.plot.correlation(res).axes]


def test_a_notebook_can_display_a_figure_and_pyplot_can_show_it(whiting, monkeypatch):
    figure, shown = ks.plot.coverage(whiting), []
    assert figure._repr_png_().startswith(b"\x89PNG")
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    pyplot.switch_backend("agg")
    figure.show()
    pyplot.close(figure)
    assert shown == [figure]
