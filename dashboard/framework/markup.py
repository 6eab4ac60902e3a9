"""The markup of the page. Whatever comes from a visitor or a file is escaped here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import panel as pn

from core._base.cautions import Caution
from dashboard.framework.components import asset
from dashboard.plots.words import counted

SHEET = {"css_classes": ["sheet"], "stylesheets": [asset("page.css")]}  # Frames a layout that asks or reports.
_MOST_CAUTIONS = 5


@dataclass(frozen=True)
class Headline:
    """One of the two or three numbers at the top of a tab."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Cell:
    """A table cell with a second, fainter line."""

    text: str
    small: str = ""
    strong: bool = False
    shaded: bool = False


def pane(html: str = "", **options: Any) -> pn.pane.HTML:
    """A pane in the page's style, for markup that the functions here have made."""
    layout = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True}
    return pn.pane.HTML(html, stylesheets=[asset("page.css")], **(layout | options))


def paragraph(text: str, style: str) -> str:
    role = ' role="alert"' * (style == "message")
    return f'<p class="{style}"{role}>{escape(text)}</p>' if text else ""


def folded(title: str, html: str, *, style: str = "") -> str:
    return f'<details class="{style}"><summary>{escape(title)}</summary>{html}</details>'


def ranked_notes(notes: Iterable[str]) -> str:
    """The cautions in sight, and the other notes folded behind the last line.

    Cautions beyond the first few would fill the screen, so they lead the fold, and its line counts them.
    """
    notes = list(notes)
    cautions = list(dict.fromkeys(note for note in notes if isinstance(note, Caution)))
    others = [note for note in dict.fromkeys(notes) if note and note not in cautions]
    beyond = cautions[_MOST_CAUTIONS:]
    shown, hidden = (cautions[:_MOST_CAUTIONS], beyond + others) if cautions else (others[:1], others[1:])
    style = "note" + " caution" * bool(cautions)
    if not hidden:
        return "".join(paragraph(note, style) for note in shown)
    among = f", with {counted(len(beyond), 'more caution')}" * bool(beyond)
    last = folded(f"{shown[-1]} (+{len(hidden)}{among})", bullets(hidden), style=style)
    return "".join(paragraph(note, style) for note in shown[:-1]) + last


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def bullets(sentences: Iterable[str], *, style: str = "") -> str:
    return f'<ul class="{style}">' + "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences) + "</ul>"


def headlines(items: Iterable[Headline]) -> str:
    def block(item: Headline) -> str:
        return "".join(f'<span class="{part}">{escape(getattr(item, part))}</span>' for part in vars(item))

    return (
        '<div class="headlines">' + "".join(f'<div class="headline">{block(item)}</div>' for item in items) + "</div>"
    )


def table(header: Sequence[str | Cell], rows: Iterable[Sequence[str | Cell]], *, style: str = "") -> str:
    """A small table whose first column names its rows."""

    def cell(content: str | Cell, tag: str) -> str:
        item = Cell(content) if isinstance(content, str) else content
        classes = "strong " * item.strong + "shaded" * item.shaded
        small = f"<small>{escape(item.small)}</small>" if item.small else ""
        return f'<{tag} class="{classes}">{escape(item.text)}{small}</{tag}>'

    head = "".join(cell(title, "th") for title in header)
    body = "".join(f"<tr>{cell(name, 'th')}{''.join(cell(item, 'td') for item in rest)}</tr>" for name, *rest in rows)
    return f'<div class="scrolls {style}"><table class="plain"><tr>{head}</tr>{body}</table></div>'
