"""The controls of a depth section's line, and drawing it on a map."""

from collections.abc import Callable, Sequence
from typing import Any

from core import InputError
from core.sections import Point
from dashboard.framework import controls
from dashboard.plots import mercator
from dashboard.state.settings import Settings, points_text
from dashboard.state.visitor import SectionLine, checked_ends


class SectionDrawer:
    """Takes two clicks on a map. `clicks` holds those so far, and is None unless a line is being drawn."""

    def __init__(self, group: Settings, name: str, on_change: Callable[[], None]) -> None:
        self.clicks: tuple[Point, ...] | None = None
        self._group = group
        self._name = name
        self._on_change = on_change
        self._button: Any = None

    def button(self) -> Any:
        self._button = controls.button("Draw section", lambda: self._set(() if self.clicks is None else None))
        return self._button

    def clicked(self, x: float, y: float) -> bool:
        if self.clicks is None:
            return False
        clicks = (*self.clicks, mercator.place(x, y))
        if len(clicks) == 2:
            try:
                setattr(self._group, self._name, checked_ends(points_text(clicks)))
            except InputError:  # A double click: wait for the other end.
                return True
        self._set(clicks if len(clicks) < 2 else None)
        return True

    def _set(self, clicks: tuple[Point, ...] | None) -> None:
        self.clicks = clicks
        self._button.variant = "outlined" if clicks is None else "contained"
        self._on_change()


def line_controls(line: SectionLine) -> Sequence[Any]:
    return controls.typed(line, "ends", width=280), controls.control(line, "half_width_km", width=170)


def prompt(clicks: tuple[Point, ...] | None) -> str:
    return "" if clicks is None else f"Click the map where the section {'ends' if clicks else 'starts'}."
