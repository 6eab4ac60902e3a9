"""How a click chooses an event, for all parts of the tab."""

from collections.abc import Callable

import numpy as np

from dashboard.framework.board import Board
from dashboard.framework.view import View
from dashboard.plots.frame import Rows
from dashboard.state.filters import FILTERS
from dashboard.state.visitor import Pick, pick_of
from dashboard.tabs.builder import runs


class Choosing(Board):
    ignores = FILTERS

    def choose(self, which: Callable[[View], dict[str, str]]) -> None:
        """Set the `event` or `time` that `which` gives.

        If the run's catalog is open, the event becomes the pick instead, so that a later pick in any tab replaces it.
        """

        def work(view: View) -> tuple[dict[str, str], Pick]:
            view = view.ignoring(*FILTERS)
            values = {"event": "", "time": ""} | which(view)
            if not values["event"] or view.source.key != runs.source(view).key:
                return values, view["pick"]
            pick = pick_of(np.flatnonzero(view.selected.events["event_id"] == values["event"]))
            return (values | {"event": ""} if pick else values), pick

        def then(result: tuple[dict[str, str], Pick]) -> None:
            self.state.pick = result[1]
            self.options.param.update(result[0])

        self.act(work, then)

    def choose_rows(self, rows: Rows) -> None:
        """Of several rows of the run's events, the largest is taken."""

        def largest(view: View) -> dict[str, str]:
            events = runs.events(view).iloc[rows].sort_values("magnitude", ascending=False)
            return {"event": events["event_id"].iloc[0]} if len(events) else {}

        self.choose(largest)
