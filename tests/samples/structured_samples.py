"""Invented events in QuakeML, GeoJSON, NDK, Nordic, NonLinLoc and ISF."""

# The samples have the widths of their formats.
# ruff: noqa: E501

import json


def quakeml(*events):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"'
        ' xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:x="urn:example"><eventParameters publicID="smi:abc/all">\n'
        + "".join(f'<event publicID="smi:abc/{number}">{event}</event>\n' for number, event in enumerate(events))
        + "</eventParameters></q:quakeml>\n"
    )


def origin(name="o", latitude=40.5, depth=8000, time="2020-01-02T03:04:05.5Z"):
    values = {"time": time, "latitude": latitude, "longitude": 28.25, "depth": depth}
    inside = "".join(f"<{tag}><value>{value}</value></{tag}>" for tag, value in values.items())
    return f'<origin publicID="{name}">{inside}</origin>'


def magnitude(value, kind, of="o"):
    inside = f"<mag><value>{value}</value></mag><type>{kind}</type><originID>{of}</originID>"
    return f'<magnitude publicID="{kind}">{inside}</magnitude>'


def geojson(*features):
    """Each feature is its properties, and may have its third coordinate under the key z."""

    def feature(properties):
        properties = {"time": "2020-01-02T03:04:05Z"} | properties
        place = [28.25, 40.5, *([properties.pop("z")] if "z" in properties else [])]
        return json.dumps(
            {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}, "properties": properties}
        )

    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(feature, features)) + "\n]}"


def typed(kind, *fields):
    """A Nordic line, from the column (counted from 1, as in SEISAN's manual) at which each text starts."""
    line = [" "] * 79 + [kind]
    for column, text in fields:
        line[column - 1 : column - 1 + len(text)] = text
    return "".join(line) + "\n"


def nordic_origin(minute="04", kind=" "):
    when = (2, f"2020  1 2 03{minute}  5.5 L{kind}")
    return typed("1", when, (24, " 40.500  28.250  8.0"), (46, "ISK 12 0.3 3.1LISK 3.3WAFD"))


NORDIC = (
    nordic_origin(kind="P")
    + typed("E", (2, "GAP= 75"), (15, "  0.40"), (25, "   1.5"), (33, "   2.5"), (39, "  3.5"))
    + typed("H", (2, "2020  1 2 0304  5.512"), (24, " 40.50012"), (34, "  28.25034"), (45, "   8.056"))
    + typed("F", (1, "      85.0      80.0    -170.0"))
    + typed("M", (2, "MT"), (4, " 1.000 -2.000  1.000  0.500  0.250 -3.000"), (46, "ISKS14"), (53, " 3.500E+14"))
    + typed("I", (2, "ACTION:NEW"), (58, "ID:20200102030405"))
    + typed("7", (2, "STAT SP IPHASW D HRMM SECON"))
    + typed(" ", (2, "ABCD SZ IP        304  7.25"))
    + "\n"
    + nordic_origin("30")
    + "\n"
)
NDK = """\
PDEW 2020/12/31 23:59:58.0  40.40   28.20  10.0 5.0 5.1 SEA OF MARMARA
C202012312359A   B: 10   20  40 S: 30   40  50 M:  0    0   0 CMT: 1 TRIHD:  1.5
CENTROID:      3.5 0.2  40.50 0.02   28.25 0.01  12.0  0.0 FIX  S-20210301000000
25  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010 -1.259 0.010
V10   1.259  0  45   0.000 90   0  -1.259  0 135   1.259  90 90  180 180 90    0
"""
NONLINLOC = """\
NLLOC "./loc/marmara.20200102.030407.grid0" "LOCATED" "Location completed."
GEOGRAPHIC  OT 2020 01 02  03 04   -1.5  Lat 40.5 Long 28.25 Depth 8.125
QUALITY  Pmax 1e+02 MFmin 1 MFmax 2 RMS 0.25 Nphs 18 Gap 75.5 Dist 9 Mamp  2.4 6 Mdur  -9.9 0
STATISTICS  ExpectX 1 Y 2 Z 8  CovXX 1 XY 0 XZ 0 YY 1 YZ 0 ZZ 4 EllAz1  0 Dip1  0 Len1  1 Az2  90 Dip2  0 Len2  1 Len3  2
FOCALMECH  Hyp  40.5 28.25 8.125 Mech  175 80 -170 mf  0.1 nObs 12
END_NLLOC

"""
ISF = """\
DATA_TYPE BULLETIN IMS1.0:short
Event  1000001 Sea of Marmara

   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist Qual   Author      OrigID
2020/01/02 03:04:05.50   0.30 1.100  40.5000   28.2500   4.5   2.0  10   8.0   2.5   40   30  75   0.20  80.00 m i sm ISC             11
 (#PRIME)
2020/01/02 03:04:09.00               40.6000   28.3000                  12.0f                                      ke GCMT            12
 (#FAULT_PLANE Typ Strike   Dip    Rake  NP  NS Plane Author   )
 (#            BDC  85.00 80.00 -170.00               GCMT     )
 (+            BDC 353.00 80.00  -10.00                        )

Magnitude  Err Nsta Author      OrigID
mb     4.9 0.1   20 ISC             11
MW     4.7          GCMT            12

STOP
"""
QUAKEML = quakeml(origin() + magnitude(3.1, "ML") + "<x:swarm>4</x:swarm>", origin(latitude=41))
GEOJSON = geojson({"mag": 3.1, "z": 8, "id": 7}, {"mag": None, "z": 9, "tags": ["a"], "time": 1577934245000})
