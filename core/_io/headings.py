"""What the headings of columns mean, in several languages and as programs abbreviate them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

# Spellings by role, which any kind of table can take into its `Vocabulary`.
TIME_HEADINGS = {
    "time": "time origintime origintimes datetime origindatetime eventtime eventdatetime timestamp isotime "
    "dateandtime otime ot times timestring tarihsaat tarihvesaat tarihzaman oluszamani olussaati depremzamani"
    " zaman saat origin t0 epoch epochtime unixtime unix unixtimestamp posixtime zeit uhrzeit heure hora"
    " fechahora fechayhora tiempo datahora dataora tempoorigine ora waktu jam",
    "date": "date origindate eventdate tarih olustarihi depremtarihi datum fecha tanggal tgl",
    "year": "year years yr yyyy yy yil sene anno ano jahr annee",
    "month": "month mon mo ay mese mes monat mois",
    "day": "day dy da gun giorno dia jour",
    "hour": "hour hours hr ho hh",
    "minute": "minute minutes min mi dakika dk minuto",
    "second": "second seconds sec secs sc se ss saniye sn segundo",
    "decimal_year": "decimalyear decimalyears decyear decyr yeardecimal fractionalyear ondalikyil",
    "day_number": "mjd datenum",
    "day_of_year": "dayofyear doy julday jday julianday",
    "tenth_of_second": "timeorigdecimals tenths",
    "millisecond": "millisecond milliseconds msec",
    "microsecond": "microsecond microseconds usec",
    "utc_offset": "timezone tz utcoffset saatdilimi locationtz",
}
PLACE_HEADINGS = {
    "latitude": "latitude latitudes lat lats latit enlem breite latitud latitudine lintang",
    "longitude": "longitude longitudes lon lons long lng boylam lange longitud longitudine bujur",
    "latitude_minutes": "latmin latitudemin latminutes latitudeminutes",
    "longitude_minutes": "lonmin longmin longitudemin lonminutes longitudeminutes",
    "latitude_seconds": "latsec latitudesec latseconds latitudeseconds",
    "longitude_seconds": "lonsec longsec longitudesec lonseconds longitudeseconds",
    "north_south": "ns lathemisphere latdir latns",
    "east_west": "ew lonhemisphere londir lonew",
}
# Free text, in which an unquoted delimiter is forgiven.
TEXT_HEADINGS = {
    "words": "place region location yer regionname locationname eventlocationname placename locality area bolge konum"
    " description comment comments remark remarks note notes aciklama flynnregion name cozumniteligi "
    "solutiontype lokasyon",
}

# Where a file has a column for each scale, an event takes the first that it has.
SCALES = {
    "mw": "Mw",
    "mww": "Mww",
    "mwc": "Mwc",
    "mwr": "Mwr",
    "ml": "ML",
    "mlv": "MLv",
    "mlhc": "MLhc",
    "ms": "Ms",
    "mb": "mb",
    "md": "Md",
    "mjma": "Mjma",
    "mj": "Mj",
    "mblg": "mbLg",
    "mfa": "Mfa",
    "munk": "M",  # NOAA's column for magnitudes of unknown scale.
}
_SCALE_WORDS = {"momentmagnitude": "mw", "localmagnitude": "ml", "durationmagnitude": "md", "magunk": "munk"}
_SCALE = re.compile(rf"(?:magnitud[eo]?|mag|buyukluk)?({'|'.join(SCALES)})(?:magnitude|mag)?")

KM_PER_UNIT = {
    **dict.fromkeys(("km", "kms", "kilometer", "kilometers", "kilometre", "kilometres"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "mbsl"), 0.001),
    **dict.fromkeys(("ft", "feet"), 0.0003048),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}
UTC_WORDS = frozenset({"utc", "gmt", "ut", "z"})
LOCAL_WORDS = frozenset({"local", "yerel", "lt", "lokal", "locale", "locales"})
TURKISH_TIME_WORDS = frozenset({"tsi", "trt", "ts", "tr", "turkey", "turkiye", "istanbul"})
# Many of these stand for several zones, or for only half of the year, so the user is asked.
OTHER_ZONE_WORDS = frozenset(
    {"pst", "pdt", "mst", "mdt", "cst", "cdt", "est", "edt", "ast", "adt", "akst", "akdt", "hst"}
    | {"clt", "clst", "cot", "pet", "brt", "bst", "cest", "eest", "mez", "mesz", "msk", "sast"}
    | {"irst", "pkt", "ist", "npt", "ict", "wib", "wita", "wit", "bjt", "hkt", "sgt", "pht", "kst"}
    | {"awst", "acst", "aest", "aedt", "nzst", "nzdt", "nzt"}
)
SIDE_WORDS = {
    "north": {"n", "north", "norte", "nord", "kuzey", "lu"},
    "south": {"s", "south", "sur", "sul", "sud", "guney", "ls"},
    "east": {"e", "east", "este", "leste", "est", "ost", "dogu", "bt"},
    "west": {"w", "west", "oeste", "ouest", "ovest", "bati", "bb"},
}
_UNIT_WORDS = "deg degree degrees derece dd decimal wgs84 in bsl value"
_TIME_WORDS = "iso iso8601 ms us ns sec seconds epoch unix mjd jst cet eet"
_QUALIFIERS = {*KM_PER_UNIT, *UTC_WORDS, *LOCAL_WORDS, *TURKISH_TIME_WORDS, *OTHER_ZONE_WORDS}
_QUALIFIERS |= {*_UNIT_WORDS.split(), *_TIME_WORDS.split()}.union(*SIDE_WORDS.values())
_FILLERS = {"bsl", "asl", "value", "decimal", "dd", "wgs84"}  # Beside a unit, these leave it as it is.
_OTHER_QUANTITY = re.compile(r"err|unc|sigma|std|type|tip|hata|updat|author|source|count|residual")
_BRACKETS = re.compile(r"[(\[{][^()\[\]{}]*[)\]}]")
_OFFSET = re.compile(r"(?:utc|gmt) ?([+-] ?\d\d?(?::?\d\d)?)")

# Short headings that mean a part of the time only next to the part before, as in y m d h m s.
_NEXT_PART = {
    ("year", "m mm"): "month",
    ("month", "d dd"): "day",
    ("day", "h"): "hour",
    ("date", "h"): "hour",
    ("day_of_year", "h"): "hour",
    ("hour", "m mm mn"): "minute",
    ("minute", "s"): "second",
    ("second", "ms"): "millisecond",
    ("latitude", "min minutes"): "latitude_minutes",
    ("longitude", "min minutes"): "longitude_minutes",
    ("latitude_minutes", "sec seconds"): "latitude_seconds",
    ("longitude_minutes", "sec seconds"): "longitude_seconds",
    ("depth_km", "unc err error"): "depth_error_km",
    ("magnitude", "unc err error"): "magnitude_error",
    ("scale", "unc err error"): "magnitude_error",
}


class Name(NamedTuple):
    """A heading taken apart. `key` is its letters without the `unit`, and `words` are all of its words."""

    key: str
    words: frozenset[str]
    meaning: str | None = None
    rank: int = 0
    offset: str | None = None
    unit: str = ""

    @property
    def km_per_unit(self) -> float | None:
        return next((factor for unit, factor in KM_PER_UNIT.items() if unit in self.words), None)

    @property
    def scale(self) -> str | None:
        """The magnitude scale that the heading names."""
        return next((scale for key, scale in SCALES.items() if key in self.words), None)


def fold(text: str) -> str:
    """Small letters without accents, so that İ, I, ı and i are one."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).lower()


def unit_in(text: str) -> str:
    """A unit as its small letters and digits, so that "(km/s)" is "kms"."""
    words = [word for word in re.findall(r"[a-z0-9]+", fold(text)) if word not in _FILLERS]
    return "".join(words[1:] if words[0:1] == ["in"] and words[1:] else words)  # Alone, "in" may be inches.


class Vocabulary:
    """The headings that one kind of table may have, whatever their case, accents, spacing and units.

    Each of `spellings` maps roles to their headings, in small ASCII letters and digits with spaces between them.
    An earlier heading is preferred to a later one. `units` gives, for a role, the factor from each unit that its
    heading may name to our own. `prefixes` are words that may stand before a heading, as in "event latitude".
    """

    def __init__(
        self,
        *spellings: Mapping[str, str],
        units: Mapping[str, Mapping[str, float]] | None = None,
        prefixes: tuple[str, ...] = (),
    ) -> None:
        self.units, self._prefixes = units or {}, prefixes
        self.spellings: dict[str, list[str]] = {}
        self._known: dict[str, tuple[str, int]] = {}
        for role, keys in (pair for table in spellings for pair in table.items()):
            for key in keys.split():
                self._known.setdefault(key, (role, len(self.spellings.setdefault(role, []))))
                self.spellings[role].append(key)
        self.name_of = lru_cache(maxsize=4096)(self._name_of)

    def names_of(self, headings: list[str]) -> list[Name]:
        """The headings of one table, each read with its neighbours."""
        names = [self.name_of(heading) for heading in headings]
        for at, name in enumerate(names):
            before = names[at - 1].meaning if at else None
            after = names[at + 1] if at + 1 < len(names) else Name("", frozenset())
            meaning = next(
                (new for (old, keys), new in _NEXT_PART.items() if old == before and name.key in keys.split()), None
            )
            if name.key == "y" and after.key in ("m", "mm", "mo"):
                meaning = "year"
            if name.key == "saat" and after.meaning == "minute":
                meaning = "hour"
            if name.key == "dd" and after.key == "mm":
                meaning = "day"
            if name.key == "mm" and before == "day" and after.meaning == "year":
                meaning = "month"
            if meaning in self.spellings:
                names[at] = name._replace(meaning=meaning)
        return names

    def _name_of(self, heading: str) -> Name:
        text = fold(heading[:200].replace("º", "°"))  # Often typed for degrees, it would fold to the letter o.
        offset = found[1].replace(" ", "") if (found := _OFFSET.search(text)) else None
        text = _OFFSET.sub("utc", text)
        every = re.findall(r"[a-z0-9]+", text)
        words = re.findall(r"[a-z0-9]+", _BRACKETS.sub(" ", text))
        keys = ["".join(every)]
        if not _OTHER_QUANTITY.search(" ".join(_BRACKETS.findall(text))):
            keys.append("".join(words))
            while len(words) > 1 and words[0] in UTC_WORDS | LOCAL_WORDS:
                keys.append("".join(words := words[1:]))
            while len(words) > 1 and words[-1] in _QUALIFIERS:
                keys.append("".join(words := words[:-1]))
        # Run together, as in DepthM or UTCTime.
        joined = re.fullmatch(r"(depth|derinlik|.*time|date|lat\w*|lon\w*)(km|m|meters|metres|utc|local|deg)", keys[0])
        joined = joined or re.fullmatch(r"(utc|local)(time|date|datetime)", keys[0])
        parts = joined.groups() if joined else ()
        for key in (*keys, *parts, *self._without_unit(keys[0])):
            if "scale" in self.spellings and (scale := _SCALE.fullmatch(_SCALE_WORDS.get(key, key))):
                return Name(scale[1], frozenset([scale[1]]), "scale", list(SCALES).index(scale[1]))
            meaning, rank = self._known.get(key) or (_pattern_meaning(key), 50)
            if meaning in self.spellings:
                unit = unit_in(re.sub(r"[\W_]*".join(key), " ", text, count=1))
                return Name(key, frozenset([*every, *parts]), meaning, rank, offset, unit)
        every += parts
        if len(every) > 1 and every[0] in self._prefixes:
            rest = self.name_of(text.partition(every[0])[2])
            if rest.meaning in ("time", "date", "latitude", "longitude", "depth_km", "magnitude", "scale"):
                return rest._replace(rank=rest.rank + 100, offset=offset)
        is_time = keys[0] in ("utc", "gmt") and "time" in self.spellings
        return Name(keys[0], frozenset(every), "time" if is_time else None, 60)

    def _without_unit(self, letters: str) -> list[str]:
        """The spellings that are left of a heading when a unit of their role is taken from its end."""
        stems = ((role, letters.removesuffix(unit)) for role, units in self.units.items() for unit in units)
        return [stem for role, stem in stems if stem in self.spellings[role]]


def _pattern_meaning(key: str) -> str | None:
    """The meaning of a heading that is a picture of its values, such as YYYY/MM/DD."""
    if re.fullmatch(r"(date)?(y{2,4}mmdd|ddmmy{2,4}|mmddy{2,4}|ggaayyyy)", key):
        return "date"
    return "time" if re.fullmatch(r"(time|y{2,4}mmddt?)?(hhmm|hrmn)(s*|ssf+|sscc)z?", key) else None
