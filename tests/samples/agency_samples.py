"""Invented events in SeisComP XML, CMTSOLUTION, GSE2.0, JMA, Hypoinverse, Centennial and ZMAP's matrix."""

import numpy as np

from tests.samples.structured_samples import origin


def columns(*fields):
    """A line, from the column (counted from 1, as in the formats' manuals) at which each text starts."""
    line = ""
    for column, text in fields:
        line = line.ljust(column - 1) + text
    return line + "\n"


def jma(kind="J", latitude=" 353000", depth="  812", size="31V"):
    return columns((1, f"{kind}2020010203040550"), (22, latitude), (33, " 1391500"), (45, depth), (53, size), (96, "K"))


def cmtsolution(tensor):
    """The first line has no leading blank, and a second of 60."""
    parts = zip(("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp"), tensor, strict=True)
    return (
        "PDEW2020 12 31 23 59 60.00  40.4000-128.2000  10.0 5.0 5.1 SEA OF MARMARA\nevent name: 202012312359A\n"
        "time shift: 3.5\nhalf duration: 1.5\nlatitude: 40.5\nlongitude: 28.25\ndepth: 12.0\n"
    ) + "".join(f"{name}:{value:.8e}\n" for name, value in parts)


Y2000 = columns(
    (1, "202001020304 55040S3000 28E1500  -50  0"), (71, "331"), (86, "  22"), (101, " 380"), (118, "D"),
    (123, "L357"), (137, "        77L357"),
)  # fmt: skip
CENTENNIAL = " EHB   DEQ  1950  3  0   3  4  5.50  -40.500-128.250   8.0 100  40 7.1 Mw HRV   6.5 mb ISC   0.0\n"
GSE2 = (
    "BEGIN GSE2.0\nDATA_TYPE BULLETIN\nEVENT 7\n"
    "   Date       Time       Latitude Longitude    Depth    Ndef Nsta Gap    Mag1  N\n       rms   OT_Error\n\n"
    + columns((1, "2020/01/02 03:04:05.5"), (26, "-40.5000 -128.2500"), (48, "  8.0"), (72, "ML 3.1"), (105, "ABC"))
    + columns((6, " 0.50"), (73, "+-0.2"), (105, "m i sm"))
    + "\nSEA\nSta    Dist\nSTOP\n"
)
_INSIDE = """
<magnitude publicID="mb"><magnitude><value>3.4</value></magnitude><type>mb</type></magnitude>
<magnitude publicID="ML"><magnitude><value>3.1</value></magnitude><type>ML</type></magnitude>
<arrival><pickID>p</pickID><phase>Pg</phase><weight>0.5</weight></arrival></origin>"""
SEISCOMP = f"""<seiscomp xmlns="http://geofon.SPACE"><EventParameters>
<pick publicID="p"><time><value>2020-01-02T03:04:07Z</value></time><waveformID stationCode="ABCD"/></pick>
{origin("old", latitude=39, depth=10)}
<origin publicID="new"><time><value>2020-01-02T03:04:05.5Z</value></time>
<latitude><value>40.5</value><uncertainty>1.5</uncertainty></latitude>
<longitude><value>28.25</value><uncertainty>1</uncertainty></longitude>
<depth><value>8</value><uncertainty>2</uncertainty></depth>{_INSIDE}
{origin("stray", depth=10)}
<focalMechanism publicID="f"><nodalPlanes><nodalPlane1><strike><value>85</value></strike></nodalPlane1></nodalPlanes>
</focalMechanism>
<event publicID="e"><preferredOriginID>new</preferredOriginID><preferredMagnitudeID>ML</preferredMagnitudeID>
<originReference>old</originReference><focalMechanismReference>f</focalMechanismReference></event>
<event publicID="lost"><preferredOriginID>elsewhere</preferredOriginID></event>
</EventParameters></seiscomp>
"""
ZMAP_ROWS = np.array([[28.25, 40.5, 1992.003, 1, 2, 3.1, 8, 3, 4, 5.5], [28.5, 40.7, 1992.5, 7, 2, 2.5, 9, 0, 0, 1]])
