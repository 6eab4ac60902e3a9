"""The one way into XML: in any encoding, with no entities, and with nothing fetched."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lxml import etree

from core._base.errors import InputError
from core._io.text import as_utf8

_SAFE = {
    "encoding": "utf-8",
    "resolve_entities": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}
_CODE_PAGE = re.compile(r"iso-?8859-(1|2|5|7|9|15)|(windows-|cp)125[0-8]|latin-?1", re.IGNORECASE)


def xml_root(content: bytes, name: str, notes: list[str]) -> Any:
    """The root element of a whole document."""
    content = _harmless(content, name, notes)
    with _well_formed(content, name):
        return etree.fromstring(content, etree.XMLParser(**_SAFE))


def xml_elements(content: bytes, name: str, notes: list[str], *, tags: tuple[str, ...]) -> Iterator[tuple[Any, float]]:
    """The elements with these tags in any namespace, each as it ends and with the share of the document read."""
    content = _harmless(content, name, notes)
    source = io.BytesIO(content)
    with _well_formed(content, name):
        for _, element in etree.iterparse(source, tag=[f"{{*}}{tag}" for tag in tags], **_SAFE):
            yield element, source.tell() / len(content)


def xml_text(element: Any, path: str) -> str:
    """The text at a path such as "time/value" in any namespace, or "" if it or the element is missing."""
    return "" if element is None else (element.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()


def _harmless(content: bytes, name: str, notes: list[str]) -> bytes:
    """The document in UTF-8 without its declaration, which an editor may have made untrue."""
    content = content.removeprefix(codecs.BOM_UTF8)
    declared = re.match(rb"""\s*<\?xml[^>]*?encoding=["']([\w-]{1,20})["']""", content)
    if declared and _CODE_PAGE.fullmatch(page := declared[1].decode()):
        try:
            content.decode()
        except UnicodeDecodeError:
            content = content.decode(page, errors="replace").encode()
    content = as_utf8(content, notes)
    if b"<!ENTITY" in content or b"<!DOCTYPE" in content:
        raise InputError(f"{name} has a DOCTYPE or XML entities, which its format does not use. Remove them.")
    declaration = re.match(rb"\s*<\?xml[^>]*\?>", content)
    return b"\n" * declaration[0].count(b"\n") + content[declaration.end() :] if declaration else content


@contextmanager
def _well_formed(content: bytes, name: str) -> Iterator[None]:
    try:
        yield
    except etree.XMLSyntaxError as error:
        root = re.search(rb"<([\w.:-]+)", content)
        closed = root and re.search(rb"</%b>\s*$" % re.escape(root[1]), content[-200:])
        fault = f"is damaged at line {error.lineno}" if closed else "is cut short"
        raise InputError(f"{name} {fault}. Download or export it again.") from None
