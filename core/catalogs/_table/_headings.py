"""The headings of a catalog's columns, and the roles that a user can give to them."""

import re

from core._io.headings import PLACE_HEADINGS, SCALES, TEXT_HEADINGS, TIME_HEADINGS, Name, Vocabulary, fold
from core._io.options import TIME_ROLES

ROLES = (*TIME_ROLES, "latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "event_id", "event_type")

_SPELLINGS = {
    "latitude": "evla eventlatitude eventlat originlatitude originlat epicenterlatitude epicentrelatitude latr",
    "longitude": "evlo eventlongitude eventlon originlongitude originlon epicenterlongitude epicentrelongitude lonr",
    "depth_km": "depthkm depth depths dep derinlik der evdp focaldepth eventdepth origindepth hypocenterdepth "
    "hypocentraldepth odakderinligi depr tiefe profondeur profundidad profondita profundidade kedalaman prof z",
    "magnitude": "magnitude magnitudes mag mags buyukluk xm preferredmagnitude prefmag eventmagnitude magnitudevalue "
    "magvalue depremibuyuklugu deprembuyuklugu magnitud magnitudo manyitud eqprimary m",
    "magnitude_type": "magnitudetype magtype mtype magnitudescale magscale buyukluktipi buyuklukturu "
    "tipomagnitud tipodemagnitud tipomagnitudo",
    "event_id": "eventid evid eqid id depremkodu depremid publicid eventno eventnumber unid cuspid eid olayno",
    "event_type": "eventtype etype evtype et olaytipi olayturu depremtipi",
    "event_type_certainty": "eventtypecertainty typecertainty",
    "type": "type tip tur tipi turu",
    "row": "no nr sira sirano row index unnamed0",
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
    "scale": " ".join(SCALES),
}
_PREFIXES = (
    *("event", "ev", "eq", "earthquake", "deprem", "source", "origin", "orig", "preferred", "pref"),
    *("hypo", "hypocenter", "hypocentre", "epi", "epicenter", "epicentre"),
)
_SUFFIX = re.compile(r"(.+?)[\W_]+(?:orig|origin|hypo|epi|pref|preferred|def)")
_MAIN = ("time", "date", "latitude", "longitude", "depth_km", "magnitude", "scale")

# Chinese, Japanese, Greek and Russian, as `fold` leaves them. The first two give times in their own zones.
_OTHER_SCRIPTS = {
    "local time": "发震时刻|发震时间|発生時刻",
    "local date": "发震日期|発生日",
    "time": "χρονος|время",
    "date": "ημερομηνια|дата",
    "latitude": "纬度|緯度|πλατος|широта",
    "longitude": "经度|経度|經度|μηκος|долгота",
    "depth": "深度|深さ|βαθος|глубина",
    "magnitude": "震级|規模|μεγεθος|магнитуда",
}

_LAST_RANK = 400
LOOSE_RANK = 500  # From this rank on, a heading has only a word of its role, and the values must bear it out.
_DEPTH_WORD = re.compile(r"\w*depths?(km|m)?|dep|derinli[kg]i?|prof(undidade?|ondita|ondeur)?|\w*tiefe|kedalaman")
_MAGNITUDE_WORD = re.compile(r"\w*magnitud[eo]?s?|mag\d?|buyuklu[kg]u?")
# Words that make it another quantity: an error, a count, a kind, or the depth of something else.
_OTHER_WORD = re.compile(
    r"\w*(err|unc|sigma|std|typ|count|residual|diff)\w*|e|er|d|sd|sig|dev|delta|hata\w*|tip[oi]?|turu|n|no|num|nst|nsta|r2"
    r"|id|flag|fix(ed)?|code|class|cat(egory)?|bin|quality|auth(or)?|agency|method|scale|corr\w*|min|max|mean|lower|upper"
    r"|top|bottom|sta|stations?|sensor|water|sea|ocean|moho|slab|well|complete\w*|threshold|phases?|time"
    r"|tsunami|main\w*|parent"
)


class _CatalogVocabulary(Vocabulary):
    def _name_of(self, heading: str) -> Name:
        name = super()._name_of(heading)
        if name.meaning:  # LatM is a macroseismic latitude, which yields to any other.
            return name._replace(rank=_LAST_RANK) if name.meaning in PLACE_HEADINGS and "m" in name.words else name
        text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]))  # As in eqMagMw.
        for english, foreign in _OTHER_SCRIPTS.items():
            text = re.sub(foreign, f" {english} ", text)
        plain = super()._name_of(found[1] if (found := _SUFFIX.fullmatch(text)) else text)
        if plain.meaning in _MAIN:
            return plain._replace(rank=plain.rank + 100)
        if (place := super()._name_of(text.replace("centroid", ""))).meaning in ("latitude", "longitude"):
            return place._replace(rank=_LAST_RANK)
        words = re.findall(r"[a-z0-9]+", text)
        if not words or any(map(_OTHER_WORD.fullmatch, words)):
            return name
        is_depth, is_magnitude = (any(map(word.fullmatch, words)) for word in (_DEPTH_WORD, _MAGNITUDE_WORD))
        # Alone, a later ms or mb may be a unit.
        scale = next(
            (key for key in SCALES if key in (words if is_magnitude or key in ("mw", "ml") else words[:1])), None
        )
        # The depth that goes with an origin's time and place is not that of its centroid.
        loose = name._replace(words=frozenset(words), rank=LOOSE_RANK + bool({"mt", "cmt", "centroid"} & set(words)))
        if is_depth:
            return name if is_magnitude or scale else loose._replace(meaning="depth_km")
        if scale:
            return Name(scale, frozenset([scale]), "scale", LOOSE_RANK + list(SCALES).index(scale))
        return loose._replace(meaning="magnitude") if is_magnitude else name


VOCABULARY = _CatalogVocabulary(TIME_HEADINGS, PLACE_HEADINGS, TEXT_HEADINGS, _SPELLINGS, prefixes=_PREFIXES)
