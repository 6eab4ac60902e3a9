"""Widgets derived from settings, kept in step with them both ways."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param
from panel.util import edit_readonly

from core import InputError
from dashboard.framework.message_order import answer
from dashboard.state.settings import Settings, from_text, to_text

_NOWHERE = -(2**31)
_SHRINKS = {"min-width": "0"}  # Panel would make a row, and all that holds it, as wide as its items unwrapped.


def control(group: Settings, name: str, *, width: int = 150, then: Callable[[], None] | None = None) -> Any:
    """A menu, switch or slider. A slider takes effect when it is released.

    `then` is called after the visitor has changed the setting, but not after a link, a study or Undo has.
    """
    setting = group.param[name]
    common = {"label": setting.label, "value": getattr(group, name), "width": width, "size": "small", "margin": 0}

    def chosen(value: Any) -> None:
        _set(group, name, from_text(setting, to_text(value)), then)

    if isinstance(setting, param.Selector | param.Boolean):
        is_menu = isinstance(setting, param.Selector)
        widget = pmui.Select(options=dict(setting.names), **common) if is_menu else pmui.Switch(**common)
        widget.param.watch(answer(lambda event: chosen(event.new)), "value")
    else:
        start, end = setting.bounds
        on_release(widget := pmui.FloatSlider(start=start, end=end, step=setting.step, **common), chosen)
    group.param.watch(lambda event: setattr(widget, "value", event.new), name)
    return widget


def _set(group: Settings, name: str, value: Any, then: Callable[[], None] | None) -> None:
    if value != getattr(group, name):  # Else the widget is only following its setting.
        setattr(group, name, value)
        if then:
            then()


def on_release(slider: Any, released: Callable[[Any], None]) -> None:
    """Call back with the value whenever the slider is let go.

    The browser tells of a release only if its value differs from the last one's, even if code has moved the slider
    since. So between releases, that last value is one which no slider can have.
    """
    nowhere = (_NOWHERE, _NOWHERE) if isinstance(slider.value, tuple) else _NOWHERE

    def forget() -> None:
        with edit_readonly(slider):
            slider.value_throttled = nowhere

    @answer
    def let_go(value: Any) -> None:
        forget()
        released(value)

    forget()
    slider.param.watch(lambda event: event.new == nowhere or let_go(event.new), "value_throttled")


def segments(group: Settings, name: str, *, then: Callable[[], None] | None = None) -> Any:
    """A choice whose few options are all in sight."""
    sx = {"& .MuiToggleButton-root": {"padding": "4px 14px", "fontSize": "13px", "whiteSpace": "nowrap"}}
    options = dict(group.param[name].names)
    widget = pmui.RadioButtonGroup(options=options, value=getattr(group, name), size="small", margin=0, sx=sx)
    widget.param.watch(
        answer(lambda event: _set(group, name, event.old if event.new is None else event.new, then)), "value"
    )
    group.param.watch(lambda event: setattr(widget, "value", event.new), name)
    return widget


def only_if(widget: Any, group: Settings, name: str, *values: Any) -> Any:
    """`widget`, in sight only while a setting has one of these values, since otherwise it would do nothing."""
    widget.visible = getattr(group, name) in values
    group.param.watch(lambda event: setattr(widget, "visible", event.new in values), name)
    return widget


def typed(group: Settings, name: str, *, width: int = 110, **options: Any) -> Any:
    """A box to type a number or date in. What cannot be used stays in the box, marked, with the reason."""
    setting = group.param[name]
    value = to_text(getattr(group, name))
    widget = pmui.TextInput(label=setting.label, value=value, width=width, size="small", margin=0, **options)

    def entered(event: Any) -> None:
        try:
            setattr(group, name, from_text(setting, event.new))
            followed()
        except InputError as error:
            widget.param.update(error_state=True, helper_text=str(error))

    def followed(*_: Any) -> None:
        widget.param.update(value=to_text(getattr(group, name)), error_state=False, helper_text="")

    widget.param.watch(answer(entered), "value")
    group.param.watch(followed, name)
    return widget


def button(label: str, action: Callable[[], None], **options: Any) -> Any:
    plain = {"variant": "outlined", "size": "small", "margin": 0, "sx": {"whiteSpace": "nowrap"}}
    return pmui.Button(label=label, on_click=answer(lambda _: action()), **(plain | options))


def menu(label: str, actions: Mapping[str, Callable[[], None]], **options: Any) -> Any:
    items = [{"label": title} for title in actions]
    plain = {"variant": "outlined", "size": "small", "margin": 0}
    return pmui.MenuButton(
        label=label, items=items, on_click=answer(lambda item: actions[item["label"]]()), **(plain | options)
    )


def row(*items: Any, gap: int = 10, **options: Any) -> pn.Row:
    """Items side by side, wrapping when they must."""
    styles = {"flex-wrap": "wrap", "gap": f"{gap}px"} | _SHRINKS | options.pop("styles", {})
    return pn.Row(*items, styles=styles, **({"sizing_mode": "stretch_width", "margin": 0} | options))


def column(*items: Any, gap: int = 10, **options: Any) -> pn.Column:
    styles = {"gap": f"{gap}px"} | _SHRINKS
    return pn.Column(*items, styles=styles, **({"sizing_mode": "stretch_width", "margin": 0} | options))


def toolbar(*items: Any, **options: Any) -> pn.Row:
    """A row of widgets."""
    for item in items:
        item.align = "center"
    return row(*items, gap=12, **options)
