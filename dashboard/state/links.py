"""Keeps the settings in the URL, and takes them from it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode
from weakref import WeakKeyDictionary

import xxhash

from core import InputError
from dashboard.state.catalog_sources import DOWNLOAD, SANDBOX, UPLOAD, Source, open_source, sandbox_source
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File, Files, Settings, from_text, to_text
from dashboard.state.visitor import Pick, Sandbox, State

Wanted = dict[str, dict[str, str]]  # A link's words about each file, under "catalog" or the name of its setting.
LEFT_OUT = "left_out"
_LONGEST_VALUE = 2000  # Proxies refuse long URLs. Longer values travel in a study.
_digests: WeakKeyDictionary[File, str] = WeakKeyDictionary()


def query_of(
    source: Source,
    values: Mapping[str, Any],
    declared: Mapping[str, Any],
    pick: Pick,
    tab: str,
    wanted: Wanted | None = None,
) -> dict[str, str]:
    """A link to a view: the tab, the catalog, and whatever differs from its default. It still asks for `wanted`."""
    others = dict(wanted or {})
    query, left_out = {"tab": tab} | (others.pop("catalog", {}) or _words_for(source)), []
    for name, value in values.items():
        if value == declared[name].default:
            query |= others.get(name, {})
        elif isinstance(declared[name], Files):
            about = {"fingerprint": fingerprint_of(value), **value[0].options.query()}
            query |= {name: label_of(value)} | {f"{name}.{key}": text for key, text in about.items()}
        elif len(text := to_text(value)) <= _LONGEST_VALUE:
            query[name] = text
        else:
            left_out.append(name)
    if not isinstance(pick, str):
        left_out.append("pick")
    elif pick:
        query["pick"] = pick
    return query | ({LEFT_OUT: ",".join(left_out)} if left_out else {})


def _words_for(source: Source) -> dict[str, str]:
    words = {"catalog": source.name, **source.options.query()}
    if source.name == UPLOAD:
        words["file"] = source.label
    return words | ({"fingerprint": source.fingerprint} if source.name in (UPLOAD, DOWNLOAD) else {})


def changed_in(groups: Sequence[Settings]) -> dict[str, str]:
    """The words of a link for groups of short, plain settings."""
    return {
        group.prefix + name: to_text(value)
        for group in groups
        for name in group.names()
        if (value := getattr(group, name)) != type(group).param[name].default
    }


def encoded(query: Mapping[str, str]) -> str:
    return "?" + urlencode(query, safe=":,", errors="replace")


def digest_of(file: File) -> str:
    """A hash of the content alone. Unlike the file's `key`, it is the same in every release."""
    if file not in _digests:
        _digests[file] = xxhash.xxh3_128_hexdigest(file.content)
    return _digests[file]


def fingerprint_of(files: Sequence[File]) -> str:
    return xxhash.xxh3_64_hexdigest("".join(sorted(map(digest_of, files))).encode())[:8]


def label_of(files: Sequence[File]) -> str:
    return files[0].label + f" and {len(files) - 1} more" * (len(files) > 1)


def wanted_by(query: Mapping[str, str], declared: Mapping[str, Any]) -> Wanted:
    """The files that a link needs."""
    wanted = {}
    if query.get("catalog") in (UPLOAD, DOWNLOAD):
        wanted["catalog"] = {
            key: text for key, text in query.items() if re.match(r"(catalog|file|fingerprint)$|read\.", key)
        }
    for name in query:
        if isinstance(declared.get(name), Files):
            wanted[name] = {key: text for key, text in query.items() if f"{key}.".startswith(f"{name}.")}
    return wanted


def left_out_of(query: Mapping[str, str]) -> tuple[str, ...]:
    """The names of what a link's maker had, and the link could not hold."""
    return tuple(filter(None, query.get(LEFT_OUT, "").split(",")))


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
