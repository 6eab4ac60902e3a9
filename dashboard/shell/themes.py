"""The light and dark themes, and the large type of presentation mode."""

from typing import Any

import param
from panel.custom import JSComponent

from dashboard.framework.components import asset
from dashboard.plots import colors
from dashboard.state.settings import Settings

_TYPE = {"typography": {"fontSize": 13, "button": {"textTransform": "none"}}, "shape": {"borderRadius": 6}}
THEMES = {
    "light": {"palette": {"primary": {"main": colors.ACCENT}}, **_TYPE},
    "dark": {"palette": {"primary": {"main": colors.DARK[colors.ACCENT]}, "background": {"paper": "#1c232b"}}, **_TYPE},
}
_LARGER = {f"{pixels}{unit}": f"{round(1.4 * pixels)}px" for pixels in range(9, 17) for unit in ("px", ".0px")}


class Look(Settings):
    dark = param.Boolean(default=False, label="Dark theme")
    present = param.Boolean(default=False, label="Presentation mode")


class Dresser(JSComponent):
    """Sets the variables of assets/look.css, and tells figures which colours and sizes to swap."""

    dark = param.Boolean()
    present = param.Boolean()
    swaps = param.Dict()
    css = param.String()

    _esm = asset("look.js")

    def __init__(self, look: Look) -> None:
        super().__init__(margin=0, css=asset("look.css"))

        def follow(*_: Any) -> None:
            swaps = (colors.DARK if look.dark else {}) | (_LARGER if look.present else {})
            self.param.update(dark=look.dark, present=look.present, swaps=swaps)

        look.param.watch(follow, ["dark", "present"])
        follow()
