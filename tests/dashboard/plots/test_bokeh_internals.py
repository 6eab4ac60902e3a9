"""This fails if Bokeh no longer works as dashboard/plots/bokeh_internals.py assumes."""

from dashboard.framework.view import View
from dashboard.plots import render
from dashboard.plots.bokeh_internals import changed_properties
from dashboard.state.visitor import State
from dashboard.tabs import TABS


def test_the_record_of_a_figure_has_the_properties_that_bokeh_would_send():
    tab = TABS[0](State(), None)
    figure = render.plot_of(tab.make("map", View(tab.values(), "map")).plot).state
    models = figure.references()
    assert len(models) > 50
    for model in models:
        assert list(changed_properties(model)) == list(model.properties_with_values(include_defaults=False))
