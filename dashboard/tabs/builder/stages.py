"""The part "Stages": what each stage did, and with which settings."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from core.workflows import BuildSettings
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.cards import ignore
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import catalog_building as plots
from dashboard.plots import words
from dashboard.plots.frame import Drawing
from dashboard.tabs.builder import runs
from dashboard.tabs.common.records import skipped_table

_TEMPLATES = {"template": "Template", "depth_km": "Depth km", "stacked": "Stacked", "events": "Events"}
_TEMPLATES |= {"day_share": "Share by day", "mining": "Mining"}


class StagesPart(Board):
    @figure("Events after each stage", data="stages")
    def counts(self, view: View) -> Drawing:
        return plots.stage_counts(runs.run(view).stages)

    @table("The stages")
    def stages(self, view: View) -> Table:
        stages = runs.run(view).stages
        shares = stages["seconds"] / max(stages["seconds"].sum(), 1e-9)
        rows = zip(stages["stage"].str.capitalize(), map(words.percent, shares), stages["summary"], strict=True)
        return Table(stages, markup.table(("Stage", "Time", "What it did"), rows, style="prose"))

    @table("Templates")
    def templates(self, view: View) -> Table:
        if (templates := runs.run(view).templates).empty:
            return Table(templates, markup.paragraph("This run made no templates.", "summary"))
        shown = templates[list(_TEMPLATES)].round(2).assign(mining=templates["mining"].map({True: "yes", False: "no"}))
        shown.attrs["number_format"] = "0.00"
        return Table(templates, shown.rename(columns=_TEMPLATES))

    @table("Settings of the run")
    def used(self, view: View) -> Table:
        return settings_table(runs.run(view).settings)

    @table("Stretches that were skipped")
    def skipped(self, view: View) -> Table:
        return skipped_table(runs.run(view))

    def stage_cards(self) -> Sequence[Any]:
        return (
            controls.row(self.card("counts", width=400, height=400), self.card("stages", width=670, height=400)),
            controls.row(
                self.card("templates", width=620, height=320, on_pick=ignore), self.card("used", width=450, height=320)
            ),
            controls.row(self.card("skipped", width=1070, height=220, on_pick=ignore)),
        )


def settings_table(settings: BuildSettings) -> Table:
    given = [line.split(" = ", 1) for line in settings.to_toml().decode().removesuffix("\n").split("\n")]
    return Table(
        pd.DataFrame(given, columns=["key", "value"]), markup.table(("Key", "Value"), given, style="prose short")
    )
