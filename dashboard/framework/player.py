"""Plays a view forward in time."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.message_order import answer


class Player:
    """A button that calls `step` until it returns False. Each frame stays for `pause_s` once it has been drawn.

    `rewind` is called first, so that a view which is at its end can start again.
    """

    def __init__(self, board: Board, step: Callable[[], bool], *, rewind: Callable[[], None], pause_s: float) -> None:
        self.button = pmui.Button(
            label="Play",
            icon="play_arrow",
            variant="contained",
            size="small",
            width=84,
            margin=0,
            on_click=answer(self._press),
        )
        self._board = board
        self._step = step
        self._rewind = rewind
        self._pause_s = pause_s
        self._run: object | None = None
        board.state.param.watch(self.stop, "source", onlychanged=False)  # Back and Undo set it too.

    def stop(self, *_: object) -> None:
        self._run = None
        self.button.param.update(label="Play", icon="play_arrow")

    def _press(self, _: object) -> None:
        if self._run:
            self.stop()
            return
        self._run = run = object()
        self.button.param.update(label="Pause", icon="pause")
        self._rewind()
        self._wait(run)

    def _wait(self, run: object) -> None:
        if run is not self._run:
            return
        if not self._board.is_shown:
            self.stop()
        elif self._board.is_working:
            self._board.jobs.soon(lambda: self._wait(run), after_s=0.05)
        else:
            self._board.jobs.soon(lambda: self._advance(run), after_s=self._pause_s)

    def _advance(self, run: object) -> None:
        if run is self._run and not self._step():
            self.stop()
        self._wait(run)


def playing_controls(board: Board) -> tuple[Any, Any]:
    """A button and a slider for a board's option `played`, which runs from 0 to 100%."""
    options = board.options

    def step() -> bool:
        options.played = min(options.played + 4, 100)
        return bool(options.played < 100)

    def rewind() -> None:
        options.played = options.played % 100

    return Player(board, step, rewind=rewind, pause_s=0.25).button, controls.control(options, "played", width=110)
