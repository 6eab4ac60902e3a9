"""Keeps the settings that were made for one source, segment or file from being applied to the next.

Only the visitor's own actions clear anything. Links, studies, Back and Undo set all that belongs together.
"""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from dashboard.framework.board import Board
from dashboard.framework.message_order import answer
from dashboard.state.settings import File


def replace_settings(board: Board, changes: dict[str, Any], *, clearing: tuple[str, ...], of: str) -> None:
    """Make the `changes`, and give the settings in `clearing` their defaults. If any is lost, Undo restores both."""
    options = board.options
    lost = {name: default for name in clearing if getattr(options, name) != (default := options.param[name].default)}
    labels = ", ".join(f"“{options.param[name].label.partition(':')[0]}”" for name in lost)
    with board.state.undoable(f"Cleared from {of}: {labels}." if lost else ""):
        options.param.update(lost | changes)


def switching_menu(board: Board, name: str, switch: Callable[[Any], None], *, width: int) -> Any:
    """A menu that leaves it to `switch` to set the visitor's choice, along with whatever goes with it."""
    options, setting = board.options, board.options.param[name]
    menu = pmui.Select(
        label=setting.label,
        options=dict(setting.names),
        value=getattr(options, name),
        width=width,
        size="small",
        margin=0,
    )
    menu.param.watch(answer(lambda event: None if event.new == getattr(options, name) else switch(event.new)), "value")
    options.param.watch(lambda event: setattr(menu, "value", event.new), name)
    return menu


def clearing_after_upload(board: Board, name: str, clearing: tuple[str, ...]) -> Callable[[Any], None]:
    """The `then` of an upload to the option `name`. It clears settings only if they were made for other files.

    So a link keeps its settings when it is given its files.
    """
    earlier: tuple[File, ...] = ()

    def remember(event: Any) -> None:
        nonlocal earlier
        earlier = event.old or earlier  # They may have been removed before the next ones came.

    def uploaded(_: Any) -> None:
        contents = {file.content for file in getattr(board.options, name)}
        if earlier and not any(file.content in contents for file in earlier):
            replace_settings(board, {}, clearing=clearing, of="the earlier upload")

    board.options.param.watch(remember, name)
    return uploaded
