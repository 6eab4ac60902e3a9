"""Small tables, and ways to read them, for the tests of the table reader."""

import numpy as np
import pytest

from core.catalogs._read import Unsettled, read_bytes

HEADER = "time,latitude,longitude,depth,mag,place\n"
FIRST = "2020-01-13 01:02:03,40.25,29.5,10.5,3.1,Şile\n"
SECOND = "2020-02-03 14:05:06,40.75,-29.25,7.0,-0.2,Iğdır\n"
PLAIN = HEADER + FIRST + SECOND
TIMES = ["2020-01-13T01:02:03", "2020-02-03T14:05:06"]
NUMBERS = [[40.25, 29.5, 10.5, 3.1], [40.75, -29.25, 7.0, -0.2]]


def load(text, **options):
    return read_bytes(text.encode() if isinstance(text, str) else text, name="a.csv", **options)


def times(catalog):
    values = catalog.events["time"].to_numpy(dtype="datetime64[us]")
    return [text.rstrip("0").rstrip(".") for text in np.datetime_as_string(values)]


def numbers(catalog):
    return catalog.events[["latitude", "longitude", "depth_km", "magnitude"]].to_numpy().tolist()


def said(catalog):
    return " ".join(catalog.notes)


def with_times(heading, *cells, **options):
    rows = "".join(f"{cell};{10 + at}.5;29\n" for at, cell in enumerate(cells))
    return load(f"{heading};lat;lon\n{rows}", **options)


def with_values(heading, *cells, **options):
    rows = "".join(f"2020-01-01T00:{at:02d}Z;40.5;29;{cell}\n" for at, cell in enumerate(cells))
    return load(f"time;lat;lon;{heading}\n{rows}", **options)


def asked(option, reader, *arguments, **options):
    with pytest.raises(Unsettled, match=option) as caught:
        reader(*arguments, **options)
    assert caught.value.option == option and ". " not in str(caught.value)
