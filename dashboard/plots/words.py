"""Numbers, dates and names as the page and its plots write them."""

import math

import pandas as pd


def decimal(value: float, digits: int = 2) -> str:
    if math.isnan(value):
        return "–"
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−").replace("inf", "∞")


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def moment(newton_metres: float) -> str:
    digits, power = f"{newton_metres:.1e}".split("e")
    return f"{digits} × {power_of_ten(int(power))} N m"


def plus_minus(value: float, error: float) -> str:
    digits = 3 if error < 0.01 else 2
    return f"{decimal(value, digits)} ± {decimal(error, digits)}"


def p_value(value: float) -> str:
    return "" if math.isnan(value) else "p < 0.001" if value < 0.001 else f"p = {value:.{3 if value < 0.1 else 2}f}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(hours: float) -> str:
    """A length of time in the unit that suits it."""
    for unit, length in (("yr", 8766), ("d", 24), ("h", 1), ("min", 1 / 60)):
        if abs(hours) >= length * (2 if unit in ("yr", "d") else 1):
            return f"{decimal(hours / length, 1 if abs(hours) < 100 * length else 0)} {unit}"
    return "–" if math.isnan(hours) else f"{decimal(hours * 3600, 0)} s"


def length(km: float) -> str:
    return "–" if math.isnan(km) else f"{km:,.1f} km" if km >= 0.9995 else f"{1000 * km:.0f} m"


def day(time: pd.Timestamp) -> str:
    return str(time.isoformat()).partition("T")[0]


def place(longitude: float, latitude: float) -> str:
    longitude = (longitude + 180) % 360 - 180
    return f"{abs(latitude):.2f}°{'SN'[int(latitude >= 0)]} {abs(longitude):.2f}°{'WE'[int(longitude >= 0)]}"


def magnitude(value: float) -> str:
    return "no magnitude" if math.isnan(value) else f"M {decimal(value, 1)}"


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{100 * share:.1f}%"


def shortened(name: str, length: int) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"
