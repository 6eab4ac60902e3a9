"""Says how a catalog came in: how many events, what was assumed, and which rows were set aside."""

from dashboard.framework import markup
from dashboard.plots import words
from dashboard.state.catalog_sources import Source

_ROWS_SHOWN = 200


def title(source: Source) -> str:
    aside = len(source.catalog.set_aside)
    came = f"{words.counted(len(source.catalog), 'event')} came in from {source.label}"
    return f"{came}, and {words.counted(aside, 'row was', 'rows were')} set aside." if aside else f"{came}."


def details(source: Source) -> str:
    catalog = source.catalog
    html = markup.bullets(catalog.notes or ["Nothing had to be assumed."], style="notes")
    if count := len(catalog.set_aside):
        shown = catalog.set_aside.head(_ROWS_SHOWN)[["line", "reason", "text"]].astype(str).fillna("")
        rows = ((line, reason, words.shortened(text, 140)) for line, reason, text in shown.itertuples(index=False))
        name = "Rows set aside" + f" (the first {_ROWS_SHOWN})" * (count > _ROWS_SHOWN)
        html += markup.folded(name, markup.table(("Line", "Reason", "Text"), rows, style="raw"), style="wide")
    return html
