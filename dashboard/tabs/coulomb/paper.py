"""The part "The paper's tables": Tables 1 to 5 of Stein et al. (1997) on our model, beside theirs."""

import math

from core.stress import AnatolianTables, anatolian_tables
from dashboard.framework import markup
from dashboard.framework.board import Board
from dashboard.framework.markup import Cell
from dashboard.framework.outputs import Table, table
from dashboard.framework.view import View
from dashboard.plots import words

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
    return {name: view[f"coulomb.{name}"] for name in ("friction", "depth_km")}


def tables_of(view: View) -> AnatolianTables:
    return view.steps.run("tables", anatolian_tables, **model_options(view))


def _table(view: View, number: int) -> Table:
    found = tables_of(view).tables[number]
    ours = [name for name in found.rows if not name.endswith("_paper") or name.endswith("_from_paper")]

    def cell(name: str, row: dict[str, float]) -> Cell:
        theirs = row.get(f"{name}_paper", math.nan)
        return Cell(_text(name, row[name]), "" if math.isnan(theirs) else f"paper {_text(name, theirs)}")

    rows: list[list[str | Cell]] = [
        [str(label), *(cell(name, row) for name in ours)] for label, row in found.rows.to_dict("index").items()
    ]
    header = [str(found.rows.index.name).capitalize(), *(found.headings[name] for name in ours)]
    return Table(found.rows.reset_index(), markup.table(header, rows, style="wraps"), found.note)


def _text(name: str, value: float) -> str:
    if name == "moment_nm" and not math.isnan(value):
        return f"{value / 1e19:.3g} × 10¹⁹"
    if name.startswith(_PROBABILITIES):
        return words.decimal(value, 3)
    return words.decimal(value, 0 if abs(value) >= 100 or name == "length_km" else 1 if abs(value) >= 1 else 2)
