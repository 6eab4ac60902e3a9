"""The part "The paper's tables": Tables 1 to 5 of Stein et al. (1997) on our model, beside theirs."""

import math

from core import InputError
from core.stress import AnatolianTables, anatolian_tables
from dashboard.framework import markup
from dashboard.framework.board import Board
from dashboard.framework.markup import Cell
from dashboard.framework.outputs import Table, table
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.stress_maps import BAR
from dashboard.tabs.coulomb.options import OF_THE_PAPER
from dashboard.tabs.coulomb.recipes import FELT_PA
from dashboard.tabs.coulomb.scenes import typed_or

_PROBABILITIES = ("poisson", "before", "permanent", "net")


class PaperPart(Board):
    @table("Table 1. Earthquakes and stress transfer")
    def table_1(self, view: View) -> Table:
        return _table(view, 1)

    @table("Table 2. Coulomb stress on future ruptures")
    def table_2(self, view: View) -> Table:
        return _table(view, 2)

    @table("Table 3. Coulomb stress on unruptured faults, 1939–1995")
    def table_3(self, view: View) -> Table:
        return _table(view, 3)

    @table("Table 4. Ten-year probabilities, for a repeat time of 450 years")
    def table_4(self, view: View) -> Table:
        return _table(view, 4)

    @table("Table 5. Ten-year probabilities, for a repeat time of 225 years")
    def table_5(self, view: View) -> Table:
        return _table(view, 5)


def model_options(view: View) -> dict[str, float]:
    """The tables and probabilities are of the Anatolian sequence, whichever source is mapped."""
    options = typed_or(view, OF_THE_PAPER)
    if not 0.5 <= options["depth_km"] <= 12:
        raise InputError(
            f"The ruptures end at 12.5 km, so this needs a depth from 0.5 to 12 km, not {options['depth_km']:g}. "
            "Empty “Depth km” for the paper's 8 km."
        )
    return options


def tables_of(view: View) -> AnatolianTables:
    return view.steps.run("tables", anatolian_tables, **model_options(view))


def _table(view: View, number: int) -> Table:
    found = tables_of(view).tables[number]
    ours = [name for name in found.rows if not name.endswith("_paper") or name.endswith("_from_paper")]

    def cell(label: str, name: str, row: dict[str, float]) -> Cell:
        theirs = row.get(f"{name}_paper", math.nan)
        counts = name == "epicentre_bar" and not label.startswith("Average") and row[name] > FELT_PA / BAR
        small = "" if math.isnan(theirs) else f"paper {_text(name, theirs)}"
        return Cell(_text(name, row[name]), small, strong=counts, shaded=counts)

    rows: list[list[str | Cell]] = [
        [str(label), *(cell(str(label), name, row) for name in ours)]
        for label, row in found.rows.to_dict("index").items()
    ]
    header = [str(found.rows.index.name).capitalize(), *(found.headings[name] for name in ours)]
    return Table(
        found.rows.reset_index(),
        markup.table(header, rows, style="wraps"),
        "Shaded: pushed. " * (number == 2) + found.note,
    )


def _text(name: str, value: float) -> str:
    if name == "moment_nm" and not math.isnan(value):
        return f"{value / 1e19:.3g} × 10¹⁹"
    if name.startswith(_PROBABILITIES):
        return words.decimal(value, 3)
    return words.decimal(value, 0 if abs(value) >= 100 or name == "length_km" else 1 if abs(value) >= 1 else 2)
