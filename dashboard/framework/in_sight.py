"""Scrolls the page to a sheet that has just opened."""

from panel.custom import JSComponent

from dashboard.framework.components import asset


class InSight(JSComponent):
    """It shows nothing. Put a new one among a sheet's objects each time that the sheet is filled."""

    _esm = asset("in_sight.js")

    def __init__(self) -> None:
        super().__init__(margin=0, styles={"display": "none"})
