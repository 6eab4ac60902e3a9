"""Turns an error of `core`, which names Python's arguments, into one that names the page's controls."""

import re
from collections.abc import Sequence

from dashboard.state.settings import Settings

_NAME = r"[a-z][a-z0-9]*(?:_[a-z0-9]+)*"
# Only where a name is the subject of a rule or the object of a remedy. Elsewhere it may be a column of a user's file.
_AS_SUBJECT = re.compile(rf"(?:^|(?<=[.:] ))({_NAME})(?= (?:must|cannot|is|of [-\d])\b)")
_AS_OBJECT = re.compile(
    rf"\b((?:[Rr]aise|[Ll]ower|[Ss]et|[Gg]ive|larger|smaller|above|below|than|exceed) )({_NAME})\b(?=[^_]|$)"
)


def in_page_words(sentence: str, groups: Sequence[Settings]) -> str:
    """The sentence, with each argument that is a setting of these groups called by its label. The first group wins."""
    labels = {name: group.param[name].label for group in reversed(groups) for name in group.names()}

    def subject(found: re.Match[str]) -> str:
        name = found[1]
        if name in labels:
            return f"“{labels[name]}”"
        return name.replace("_", " ").capitalize() if found.string.startswith(" must be", found.end()) else name

    def remedy(found: re.Match[str]) -> str:
        name = found[2]
        return f"{found[1]}“{labels[name]}”" if "_" in name and name in labels else found[0]

    return _AS_OBJECT.sub(remedy, _AS_SUBJECT.sub(subject, sentence))
