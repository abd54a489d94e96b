"""The pictures."""

import logging
import warnings

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

KNOWN = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=10)


def test_a_change_and_its_interval_are_marked_on_the_data():
    post = sp.detect(np.random.default_rng(0).normal(np.repeat([0, 1], 100)), KNOWN)
    (change,) = post.changes.itertuples()
    figure = post.plot(Figure())
    line, span = figure.axes[0].collections[-2:]
    assert set(line.get_segments()[0][:, 0]) == {change.position}
    assert set(span.get_paths()[0].vertices[:, 0]) == {change.lower, change.upper}
    assert change.lower < change.upper
    assert str(post).splitlines()[1] in figure.get_suptitle().replace("\n", " ")


@pytest.mark.parametrize(("p", "panels"), [(1e-4, 0), (0.1, 1)])
def test_the_count_has_a_panel_only_where_it_is_in_doubt(step, p, panels):
    figure = sp.detect(step, KNOWN, sp.Geometric(p)).plot(Figure())
    assert [axes.get_title() for axes in figure.axes].count("number of changes") == panels


def test_each_column_has_a_panel_and_a_constant_one_a_plain_axis(step):
    top, second, _ = sp.detect(pd.DataFrame({"a": step, "b": 3.0})).plot(Figure()).axes
    assert (top.get_ylabel(), second.get_ylabel()) == ("a", "b")
    assert second.get_ylim() == pytest.approx((2.7, 3.3))


def test_letters_that_no_font_has_give_one_warning(step, caplog, monkeypatch):
    fonts = [font for font in fontManager.ttflist if font.name.startswith("DejaVu")]
    monkeypatch.setattr(fontManager, "ttflist", fonts)
    post = sp.detect(pd.Series(step, name="продажи 売上"), KNOWN)
    with warnings.catch_warnings(record=True) as caught, caplog.at_level(logging.WARNING):
        warnings.simplefilter("always")
        FigureCanvasAgg(figure := post.plot(Figure())).draw()
    assert [str(each.message)[:17] for each in caught] == ["No installed font"]
    assert not caplog.records
    assert figure.axes[0].get_ylabel() == "продажи ??"


def test_a_one_position_peak_shows_among_150_000():
    y = np.random.default_rng(0).normal(np.repeat([0.0, 30.0], [77_777, 72_223]))
    figure = sp.detect(y, KNOWN).plot(Figure(figsize=(11, 5.6), dpi=70))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    x, height = figure.axes[1].transData.transform((77_777, 0.5)).astype(int)
    assert pixels[height, x - 2 : x + 3, 0].min() < 100
    assert pixels[height, x + 10 : x + 30, 0].min() == 255


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2001-01", periods=200, freq="M"),
        pd.date_range("2001", periods=200, tz="Asia/Tokyo")[::-1],
        pd.Index([f"$\\bad{i}$" for i in range(200)], name="$\\bad$"),
        pd.MultiIndex.from_product([range(2), range(100)]),
        pd.timedelta_range(0, periods=200, freq="s"),
    ],
    ids=lambda index: type(index).__name__,
)
def test_any_index_and_name_can_be_plotted(step, index):
    figure = sp.detect(pd.Series(step, index=index, name="$\\oops$"), KNOWN).plot(Figure())
    FigureCanvasAgg(figure).draw()
    assert figure.axes[0].get_ylabel() == "$\\oops$"
