"""The button through which every file comes from the browser, within the limit on size."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from core import InputError
from dashboard.framework.components import asset
from dashboard.framework.message_order import answer
from dashboard.framework.panel_internals import send_message
from dashboard.state.catalog_sources import check_size
from dashboard.state.settings import File
from dashboard.state.visitor import State

PIECE_BYTES = 4 * 2**20  # Well under the 20 MB at which Bokeh closes the socket.
_MOST_FILES = 10_000


class Transfer:
    """Files on their way. The server asks for each piece, so a browser can send no more than it has announced."""

    def __init__(self, announced: list[tuple[str, int]]) -> None:
        self._sizes = [(str(name)[:255], max(int(size), 0)) for name, size in announced]
        self._total = sum(size for _, size in self._sizes)
        what = self._sizes[0][0] if len(self._sizes) == 1 else f"The set of {len(self._sizes):,} files"
        if len(self._sizes) > _MOST_FILES:
            raise InputError(f"The page takes up to {_MOST_FILES:,} files at once. Put them in a zip.")
        if not self._total:
            raise InputError(f"{what} is empty. Check that it was saved or downloaded whole.")
        check_size(self._total, what)
        self.files: list[File] = []
        self._pieces: list[bytes] = []
        self._received = 0

    def wanted(self) -> dict[str, int] | None:
        """The next piece to ask for, or None once `files` has them all."""
        while len(self.files) < len(self._sizes):
            name, size = self._sizes[len(self.files)]
            if (start := len(self._pieces) * PIECE_BYTES) < size:
                piece = {"file": len(self.files), "start": start, "end": min(start + PIECE_BYTES, size)}
                return piece | ({"percent": 100 * self._received // self._total} if self._total > PIECE_BYTES else {})
            self.files.append(File(name, b"".join(self._pieces)))
            self._pieces = []
        return None

    def add(self, piece: bytes | None) -> None:
        wanted = self.wanted()
        assert wanted is not None
        if piece is None or len(piece) != wanted["end"] - wanted["start"]:
            name = self._sizes[wanted["file"]][0]
            raise InputError(f"The browser could not read {name}. If it is a folder, choose its files or a zip of it.")
        self._pieces.append(bytes(piece))
        self._received += len(piece)


class Upload(JSComponent):
    """Passes the chosen files to `received`, and keeps none. Why files cannot come is said in the state's message."""

    label = param.String()
    multiple = param.Boolean()
    filled = param.Boolean(doc="Whether it looks like the main button of its row.")

    _esm = asset("upload.js")

    def __init__(self, state: State, label: str, received: Callable[[list[File]], None], **options: Any) -> None:
        super().__init__(label=label, margin=0, stylesheets=[asset("upload.css")], **options)
        self._state, self._received = state, received
        self._batch = 0
        self._transfer: Transfer | None = None
        self.on_msg(answer(lambda event: self._take(event.data)))

    def _take(self, message: dict[str, Any]) -> None:
        wanted = None
        try:
            if "files" in message:
                self._batch, self._transfer = message["batch"], None
                self._transfer = Transfer(message["files"])
            elif self._transfer is None or message["batch"] != self._batch:
                return  # A piece of files that others have replaced.
            else:
                self._transfer.add(message["piece"])
            if (wanted := self._transfer.wanted()) is None:
                self._received(self._transfer.files)
        except InputError as error:
            self._state.message = str(error)
        if wanted is None:
            self._transfer = None
        send_message(self, {"batch": self._batch} | (wanted or {}))


def upload_button(state: State, label: str, received: Callable[[File], None], **options: Any) -> Upload:
    """An `Upload` of one file."""
    return Upload(state, label, lambda files: received(files[0]), **({"width": 48 + 7 * len(label)} | options))
