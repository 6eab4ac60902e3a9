"""What the headings of columns mean, in English and Turkish and as programs abbreviate them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Spellings are folded to small ASCII letters and digits. An earlier one is preferred to a later one.
_SPELLINGS = {
    "time": "time origintime origintimes datetime origindatetime eventtime eventdatetime timestamp isotime dateandtime "
    "otime ot times timestring tarihsaat tarihvesaat tarihzaman oluszamani olussaati depremzamani zaman saat "
    "origin t0 epoch epochtime unixtime unix unixtimestamp posixtime zeit uhrzeit heure hora",
    "date": "date origindate eventdate tarih olustarihi depremtarihi datum fecha",
    "year": "year years yr yyyy yy yil sene",
    "month": "month mon mo ay",
    "day": "day dy da gun",
    "hour": "hour hours hr ho hh",
    "minute": "minute minutes min mi dakika dk",
    "second": "second seconds sec secs sc se ss saniye sn",
    "latitude": "latitude latitudes lat lats latit enlem evla eventlatitude eventlat originlatitude originlat "
    "epicenterlatitude epicentrelatitude latr breite latitud latitudine",
    "longitude": "longitude longitudes lon lons long lng boylam evlo eventlongitude eventlon originlongitude originlon "
    "epicenterlongitude epicentrelongitude lonr lange longitud longitudine",
    "depth_km": "depthkm depth depths dep derinlik der evdp focaldepth eventdepth origindepth hypocenterdepth "
    "hypocentraldepth odakderinligi depr tiefe profondeur profundidad profondita prof z",
    "magnitude": "magnitude magnitudes mag mags buyukluk xm preferredmagnitude prefmag eventmagnitude magnitudevalue "
    "magvalue depremibuyuklugu deprembuyuklugu magnitud magnitudo manyitud m",
    "magnitude_type": "magnitudetype magtype mtype magnitudescale magscale buyukluktipi buyuklukturu",
    "event_id": "eventid evid eqid id depremkodu depremid publicid eventno eventnumber unid cuspid eid olayno",
    "event_type": "eventtype etype evtype et olaytipi olayturu depremtipi",
    # The meanings below are not roles that a user can give.
    "decimal_year": "decimalyear decimalyears decyear decyr yeardecimal fractionalyear ondalikyil",
    "day_number": "mjd datenum",
    "day_of_year": "dayofyear doy julday jday julianday",
    "millisecond": "millisecond milliseconds msec",
    "microsecond": "microsecond microseconds usec",
    "utc_offset": "timezone tz utcoffset saatdilimi",
    "latitude_minutes": "latmin latitudemin latminutes latitudeminutes",
    "longitude_minutes": "lonmin longmin longitudemin lonminutes longitudeminutes",
    "latitude_seconds": "latsec latitudesec latseconds latitudeseconds",
    "longitude_seconds": "lonsec longsec longitudesec lonseconds longitudeseconds",
    "north_south": "ns lathemisphere latdir latns",
    "east_west": "ew lonhemisphere londir lonew",
    "type": "type tip tur tipi turu",
    "row": "no nr sira sirano row index unnamed0",
    "words": "place region location yer regionname locationname eventlocationname placename locality area bolge konum "
    "description comment comments remark remarks note notes aciklama flynnregion name cozumniteligi solutiontype",
    "horizontal_error_km": "horizontalerrorkm horizontalerror horizontaluncertainty maxhoruncertainty erh eh herr errh",
    "depth_error_km": "deptherrorkm deptherror depthuncertainty deptherr depthunc verticalerror verticaluncertainty "
    "maxveruncertainty erz ez zerr errz",
    "time_error_s": "timeerrors timeerror timeuncertainty timeerr",
    "magnitude_error": "magnitudeerror magerror magnitudeuncertainty magerr magunc sigmamagnitude",
    "strike1": "strike1 str1 strike",
    "dip1": "dip1 dip",
    "rake1": "rake1 rake",
    "strike2": "strike2 str2",
    "dip2": "dip2",
    "rake2": "rake2",
}
_KNOWN = {key: (meaning, rank) for meaning, keys in _SPELLINGS.items() for rank, key in enumerate(keys.split())}

# Where a file has a column for each scale, an event takes the first that it has.
SCALES = {
    "mw": "Mw",
    "mww": "Mww",
    "ml": "ML",
    "mlv": "MLv",
    "mlhc": "MLhc",
    "ms": "Ms",
    "mb": "mb",
    "md": "Md",
    "mjma": "Mjma",
}
_SCALE_WORDS = {"momentmagnitude": "mw", "localmagnitude": "ml", "durationmagnitude": "md"}
_SCALE = re.compile(rf"(?:magnitude|mag|buyukluk)?({'|'.join(SCALES)})(?:magnitude|mag)?")

KM_PER_UNIT = {
    **dict.fromkeys(("km", "kms", "kilometer", "kilometers", "kilometre", "kilometres"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "mbsl"), 0.001),
    **dict.fromkeys(("ft", "feet"), 0.0003048),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}
UTC_WORDS = frozenset({"utc", "gmt", "ut", "z"})
LOCAL_WORDS = frozenset({"local", "yerel", "lt", "lokal"})
TURKISH_TIME_WORDS = frozenset({"tsi", "trt", "ts", "tr", "turkey", "turkiye", "istanbul"})
OTHER_ZONE_WORDS = frozenset({"pst", "pdt", "est", "edt", "mst", "cst", "ist", "kst", "wib", "bjt", "nzst", "nzdt"})
_UNIT_WORDS = "deg degree degrees derece dd decimal n e s w north east south west wgs84 in bsl value"
_TIME_WORDS = "iso iso8601 ms us ns sec seconds epoch unix mjd jst cet eet"
_QUALIFIERS = {*KM_PER_UNIT, *UTC_WORDS, *LOCAL_WORDS, *TURKISH_TIME_WORDS, *OTHER_ZONE_WORDS}
_QUALIFIERS |= {*_UNIT_WORDS.split(), *_TIME_WORDS.split()}
_PREFIXES = ("event", "ev", "eq", "earthquake", "source", "origin", "hypo", "hypocenter", "preferred", "deprem")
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
    """A heading taken apart. `key` is its letters without the unit, and `words` are all of its words."""

    key: str
    words: frozenset[str]
    meaning: str | None = None
    rank: int = 0
    offset: str | None = None

    @property
    def km_per_unit(self) -> float | None:
        return next((factor for unit, factor in KM_PER_UNIT.items() if unit in self.words), None)

    @property
    def scale(self) -> str | None:
        """The magnitude scale that the heading names."""
        return next((scale for key, scale in SCALES.items() if key in self.words), None)


def fold(text: str) -> str:
    """Small letters without accents, so that İ, I, ı and i are one."""
    letters = unicodedata.normalize("NFKD", text.replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).lower()


@lru_cache(maxsize=4096)
def name_of(heading: str) -> Name:
    text = fold(heading[:200])
    offset = _OFFSET.search(text)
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
    if joined:
        every += joined.groups()
        keys += joined.groups()
    for key in keys:
        scale = _SCALE.fullmatch(_SCALE_WORDS.get(key, key))
        if scale:
            return Name(scale[1], frozenset([scale[1]]), "scale", list(SCALES).index(scale[1]))
        meaning, rank = _KNOWN.get(key) or (_pattern_meaning(key), 50)
        if meaning:
            return Name(key, frozenset(every), meaning, rank, offset[1].replace(" ", "") if offset else None)
    if len(every) > 1 and every[0] in _PREFIXES:
        rest = name_of(text.partition(every[0])[2])
        if rest.meaning in ("time", "date", "latitude", "longitude", "depth_km", "magnitude", "scale"):
            return rest._replace(rank=rest.rank + 100, offset=offset[1].replace(" ", "") if offset else None)
    return Name(keys[0], frozenset(every), "time" if keys[0] in ("utc", "gmt") else None, 60)


def names_of(headings: list[str]) -> list[Name]:
    """The headings of one table, each read with its neighbours."""
    names = [name_of(heading) for heading in headings]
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
        if meaning:
            names[at] = name._replace(meaning=meaning)
    return names


def _pattern_meaning(key: str) -> str | None:
    """The meaning of a heading that is a picture of its values, such as YYYY/MM/DD."""
    if re.fullmatch(r"(date)?(y{2,4}mmdd|ddmmy{2,4}|mmddy{2,4}|ggaayyyy)", key):
        return "date"
    return "time" if re.fullmatch(r"(time|y{2,4}mmddt?)?(hhmm|hrmn)(s*|ssf+|sscc)z?", key) else None
