"""The panel above the tabs, in which one matter at a time is asked or reported."""

from collections.abc import Sequence
from typing import Any

from dashboard.framework import controls, markup
from dashboard.framework.in_sight import InSight


class Sheet:
    def __init__(self) -> None:
        self.layout = controls.column(visible=False, gap=8, margin=(10, 14, 0, 14), **markup.SHEET)

    def open(self, title: str, *body: Any, buttons: Sequence[Any] = ()) -> None:
        heading = markup.pane(markup.heading(title), styles={"flex": "1 1 300px"})
        top = controls.toolbar(heading, *buttons, controls.button("Close", self.close, variant="text"))
        self.layout.param.update(objects=[top, *body, InSight()], visible=True)

    def close(self) -> None:
        self.layout.param.update(objects=[], visible=False)
