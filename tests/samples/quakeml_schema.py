"""Checks a file against the QuakeML 1.2 schema that ObsPy installs."""

from importlib.resources import files

from lxml import etree


def is_valid_quakeml(content):
    schema = etree.RelaxNG(etree.parse(str(files("obspy.io.quakeml") / "data" / "QuakeML-1.2.rng")))
    return schema.validate(etree.fromstring(content))
