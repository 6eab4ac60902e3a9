"""A report: one HTML file with the figures, tables, settings and credits of some tabs, which opens offline."""

import base64
import json
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from html import escape
from typing import Any

import pandas as pd

from core import InputError, __version__
from core._base.threads import report
from dashboard.framework import markup
from dashboard.framework.components import asset
from dashboard.framework.outputs import Table
from dashboard.framework.tab import Tab
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.export import figure_bytes
from dashboard.state.catalog_sources import credits_of
from dashboard.state.settings import Files, to_text
from dashboard.studies.workspace import Snapshot, Workspace

_MOST_ROWS = 25
_FOR_THE_PAGE = re.compile(r"(?:^|(?<=\. ))(?:Click|Pick|Zoom|The box tool)\b[^.]*\.")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_bytes(snapshot: Snapshot, slugs: Sequence[str]) -> bytes:
    workspace, source = Workspace.of(snapshot), snapshot.source
    tabs = [workspace.tabs[slug] for slug in slugs]
    read_from: set[str] = set()
    used = credits_of(source, "faults", "coast")
    used += [item for tab in tabs for item in tab.provenance(View(tab.values()), is_map=True)[1]]
    sections = []
    for number, tab in enumerate(tabs):
        sections += [f'<h2 id="{tab.slug}">{escape(tab.title)}</h2>']
        for piece in _pieces(tab, read_from):
            report(f"Writing the report: {tab.title}", number / len(tabs))
            sections.append(piece)

    title = f"QuakeLens report: {source.label}" + " (simulated)" * source.simulated
    papers = json.loads(asset("papers.json"))
    cited = (" ".join(filter(None, (f"{item['credit']}.", item.get("terms"), item.get("citation")))) for item in used)
    body = [
        f"<h1>{escape(title)}</h1>",
        markup.paragraph(f"Made by QuakeLens {__version__} on {datetime.now(UTC):%Y-%m-%d}.", "note"),
        "<nav>" + " · ".join(f'<a href="#{tab.slug}">{escape(tab.title)}</a>' for tab in tabs) + "</nav>",
        markup.heading("The catalog"),
        markup.bullets([f"{source.label}: {words.counted(len(source.catalog), 'event')}.", *source.catalog.notes]),
        *sections,
        markup.heading("Settings"),
        _settings(workspace, snapshot, read_from),
        markup.heading("Data"),
        markup.bullets(dict.fromkeys(cited)),
        markup.heading("Papers to cite"),
        markup.bullets(dict.fromkeys(papers[key] for tab in tabs for key in tab.papers)),
    ]
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<meta name="viewport" content="width=device-width"><title>{escape(title)}</title>'
        f"<style>{asset('look.css')}{asset('page.css')}{asset('report.css')}</style>"
    )
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{"".join(body)}</body></html>'.encode()


def _pieces(tab: Tab, read_from: set[str]) -> Iterator[str]:
    """What the page shows, in its order, part by part. Whatever two parts share is given once."""
    tab.build()
    given: set[str] = set()
    parts = tab.options.param["part"].names.items() if "part" in tab.options.param else [("", None)]
    for title, part in parts:
        if part is not None:
            tab.options.part = part
        names = ["summary", "remarks", *(name for name in tab.slots if tab.outputs[name].kind != "text")]
        views = {name: View(tab.values(), name) for name in names if name not in tab.hidden}
        for number, (name, view) in enumerate(views.items()):
            try:
                piece = _markup(tab, name, view)
            except InputError as error:
                piece = "" if name == "remarks" else markup.paragraph(str(error), "message")
            read_from.update(view.used)
            yield f"<h3>{escape(title)}</h3>" * bool(title and not number) + piece * (piece not in given)
            given.add(piece)


def _markup(tab: Tab, name: str, view: View) -> str:
    result, output = tab.make(name, view), tab.outputs[name]
    if output.kind == "text":
        return str(result).replace("<details ", "<details open ")
    caption = markup.paragraph(_FOR_THE_PAGE.sub("", result.caption).strip(), "caption")
    if isinstance(result, Table):
        shown = result.shown if isinstance(result.shown, str) else _list(result.shown)
        return f"<section><h4>{escape(output.title)}</h4>{caption}{shown}</section>"
    title = output.title + " (simulated)" * tab.provenance(view)[0]
    image = base64.b64encode(figure_bytes(result, "png", title=title, dpi=130)).decode()
    return f'<figure><img alt="{escape(title)}" src="data:image/png;base64,{image}">{caption}</figure>'


def _list(frame: pd.DataFrame) -> str:
    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        return (
            f"{value:.6g}"
            if isinstance(value, float)
            else words.shortened(str(value), 22 if isinstance(value, pd.Timestamp) else 60)
        )

    rows = ([text(value) for value in row] for row in frame.head(_MOST_ROWS).itertuples(index=False))
    more = f"The first {_MOST_ROWS} of {len(frame):,} rows." * (len(frame) > _MOST_ROWS)
    return markup.table(list(map(str, frame)), rows) + markup.paragraph(more, "note")


def _settings(workspace: Workspace, snapshot: Snapshot, read_from: set[str]) -> str:
    """Those that the results were made from. The ones that differ from their defaults are bold."""
    rows = []
    for name, setting in workspace.parameters.items():
        value = snapshot.settings.get(name, setting.default)
        text = ", ".join(file.label for file in value) if isinstance(setting, Files) else to_text(value)
        if name in read_from and text and not name.endswith(".part"):
            rows.append((name, setting.label, markup.Cell(text, strong=value != setting.default)))
    return markup.table(("In a link", "On the page", "Value"), rows, style="settings")
