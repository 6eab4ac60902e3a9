"""The headings of a catalog's columns, and the roles that a user can give to them."""

from core._io.headings import PLACE_HEADINGS, SCALES, TEXT_HEADINGS, TIME_HEADINGS, Vocabulary
from core._io.options import TIME_ROLES

ROLES = (*TIME_ROLES, "latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "event_id", "event_type")

_SPELLINGS = {
    "latitude": "evla eventlatitude eventlat originlatitude originlat epicenterlatitude epicentrelatitude latr",
    "longitude": "evlo eventlongitude eventlon originlongitude originlon epicenterlongitude epicentrelongitude lonr",
    "depth_km": "depthkm depth depths dep derinlik der evdp focaldepth eventdepth origindepth hypocenterdepth "
    "hypocentraldepth odakderinligi depr tiefe profondeur profundidad profondita prof z",
    "magnitude": "magnitude magnitudes mag mags buyukluk xm preferredmagnitude prefmag eventmagnitude magnitudevalue "
    "magvalue depremibuyuklugu deprembuyuklugu magnitud magnitudo manyitud m",
    "magnitude_type": "magnitudetype magtype mtype magnitudescale magscale buyukluktipi buyuklukturu",
    "event_id": "eventid evid eqid id depremkodu depremid publicid eventno eventnumber unid cuspid eid olayno",
    "event_type": "eventtype etype evtype et olaytipi olayturu depremtipi",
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
_PREFIXES = ("event", "ev", "eq", "earthquake", "source", "origin", "hypo", "hypocenter", "preferred", "deprem")

VOCABULARY = Vocabulary(TIME_HEADINGS, PLACE_HEADINGS, TEXT_HEADINGS, _SPELLINGS, prefixes=_PREFIXES)
