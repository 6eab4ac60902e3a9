"""Tells from a file's name which channel it describes."""

import re

Codes = tuple[str | None, str, str | None, str]  # Network, station, location and channel. None matches any.

_RDSEED = re.compile(r"SAC_PZs_([A-Z0-9]{0,2})_([A-Z0-9]+)_([A-Z0-9]{3})(?![A-Z0-9])(?:_([A-Z0-9]{2})(?![A-Z0-9]))?")
_DOTTED = re.compile(r"(?<![A-Z0-9])([A-Z0-9]{1,2})\.([A-Z0-9]+)\.([A-Z0-9-]{0,2})\.([A-Z0-9]{3})(?![A-Z0-9])")
_LABEL = re.compile(r"\A(?:SAC[._-]?)?(?:PZS?|PAZ|POLEZEROS?|RESP)[._-]+|(?:[._](?:(?:SAC_?)?PZS?|PAZ|TXT|DAT|GZ))+\Z")
_CHANNEL = r"[FGDCESHBMLVU][HLNPG][ZNE123UVW]"  # The band, the kind of sensor and the direction, as SEED has them.
_SHAPES = [
    re.compile(shape.replace("CHANNEL", f"(?P<channel>{_CHANNEL})") + r"(?:_?(?P<after>\d\d))?(?:_.*)?")
    for shape in (
        r"(?:(?P<network>[A-Z0-9]{1,2})_)?(?P<station>[A-Z0-9]{3,5})_(?:(?P<location>[A-Z0-9]{1,2})_)?CHANNEL",
        r"(?:(?P<network>[A-Z0-9]{1,2})_)?(?P<station>[A-Z0-9]{1,5})_CHANNEL",
        r"(?P<network>[A-Z0-9]{2})(?P<station>[A-Z0-9]{4,5})_CHANNEL",
        r"(?P<station>[A-Z0-9]{2,5})CHANNEL",
    )
]


def codes_in_name(name: str) -> Codes | None:
    """The codes in a name such as SAC_PZs_KO_ISK_BHZ_00, KO.ISK..BHZ.pz, ISK_BHZ.sacpz or ISKBHZ.pz."""
    base = re.split(r"[/\\]", name)[-1]
    if found := _RDSEED.match(base):
        return found[1] or None, found[2], found[4], found[3]
    bare = _LABEL.sub("", base.upper())
    if found := _DOTTED.search(bare):
        return found[1], found[2], found[3].strip("-"), found[4]
    for shape in _SHAPES:
        if found := shape.fullmatch(re.sub(r"[._ -]+", "_", bare).strip("_")):
            parts = found.groupdict()
            return parts.get("network"), parts["station"], parts.get("location") or parts["after"], parts["channel"]
    return None
