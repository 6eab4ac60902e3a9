"""Keeps the settings in the URL, and takes them from it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from core import InputError
from dashboard.state.catalog_sources import SANDBOX, UPLOAD, Source, open_source, sandbox_source
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import Settings, from_text, to_text
from dashboard.state.visitor import Sandbox, State

_LONGEST_VALUE = 2000  # Proxies refuse long URLs. Longer values travel in a study.


def to_query(state: State, groups: Sequence[Settings]) -> str:
    """The query of a link to this view: the tab, the catalog, and whatever differs from its default."""
    source = state.source
    query = {"tab": state.tab, "catalog": source.name, **source.options.query()}
    if source.name == UPLOAD:
        query["file"] = source.label
    for group in (*state.groups, *groups):
        for name in group.linked():
            value = getattr(group, name)
            if value != type(group).param[name].default and len(text := to_text(value)) <= _LONGEST_VALUE:
                query[group.prefix + name] = text
    if isinstance(state.pick, str) and state.pick:
        query["pick"] = state.pick
    return "?" + urlencode(query, safe=":,")


def settings_in(query: Mapping[str, str], groups: Sequence[Settings]) -> tuple[dict[str, Any], list[str]]:
    """The values that a query gives, and a sentence on each that cannot be used."""
    values, faults = {}, []
    for group in groups:
        for name in group.linked():
            if (text := query.get(group.prefix + name)) is not None:
                try:
                    values[group.prefix + name] = from_text(type(group).param[name], text)
                except InputError as error:
                    faults.append(f"The link's {group.prefix}{name}={text[:40]} was ignored. {error}")
    return values, faults


def source_in(query: Mapping[str, str]) -> Source:
    """The catalog that a query names. It may take a while to read."""
    if query["catalog"] == SANDBOX:
        return sandbox_source(Sandbox().arguments(settings_in(query, [Sandbox()])[0]))
    return open_source(query["catalog"], ReadOptions.from_query(query))


def pick_in(query: Mapping[str, str]) -> str:
    pick = query.get("pick", "")
    return pick if re.fullmatch(r"(event|family):[0-9]{1,9}|region:.{1,100}", pick) else ""


def apply_query(
    query: Mapping[str, str], state: State, groups: Sequence[Settings], source: Source | InputError | None = None
) -> None:
    """Set what a link gives. What cannot be used keeps its default, and is named in the state's message.

    `source` is the result of `source_in`, if that has been called.
    """
    faults: list[str] = []
    groups = [*state.groups, *groups]
    if source is None and "catalog" in query:
        try:
            source = source_in(query)
        except InputError as error:
            source = error
    if isinstance(source, InputError):
        faults.append(str(source))
        groups.remove(state.selection)  # Those limits belong to another catalog.
    elif source:
        state.open(source)
    values, ignored = settings_in(query, groups)
    for _ in range(2):  # As in `Workspace.restore`.
        for group in groups:
            group.param.update(
                {name: values[group.prefix + name] for name in group.names() if group.prefix + name in values}
            )
        if not isinstance(source, InputError):
            state.pick = pick_in(query)
    state.message = " ".join([*faults, *ignored])
