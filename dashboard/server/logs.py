"""A log that says what failed and where, and holds nothing that came from a visitor.

Libraries quote requests, file names and cell values in their messages and exceptions. So a library's message
is kept only as its source code spells it, and an exception only as its type and traceback.
"""

import inspect
import logging
import os
import sys
import threading
import traceback
import warnings
from functools import cache
from types import FrameType
from typing import Any

logger = logging.getLogger("quakelens")

_OUR_LOGGERS = ("quakelens", "core", "dashboard")
FORMAT = "%(asctime)s %(levelname)s [%(process)d] %(name)s: %(message)s"


@cache
def start() -> None:
    """Holds for every logger and handler of the process, and for its warnings and threads."""
    make_record = logging.getLogRecordFactory()
    logging.setLogRecordFactory(lambda *parts, **options: _without_data(make_record(*parts, **options)))
    warnings.showwarning = _log_warning
    threading.excepthook = lambda failure: logger.error("A thread failed", exc_info=failure.exc_value)
    sys.unraisablehook = lambda failure: logger.error("A clean-up failed", exc_info=failure.exc_value)


def log_request(handler: Any) -> None:
    """Tornado's access log, for failures only, and with the kind of request in place of its address."""
    if (status := handler.get_status()) >= 400 and status not in (401, 404):
        logger.warning("A request to %s ended with status %d", type(handler).__name__, status)


def _log_warning(message: Any, category: type, filename: str, lineno: int, file: Any = None, line: Any = None) -> None:
    _log_once(category.__name__, filename, lineno)


@cache
def _log_once(category: str, filename: str, lineno: int) -> None:
    logger.warning("%s at %s:%d", category, filename, lineno)


def _without_data(record: logging.LogRecord) -> logging.LogRecord:
    if (record.name or "").partition(".")[0] not in _OUR_LOGGERS:
        record.msg, record.args = _library_message(record), None
    if record.exc_info:
        record.exc_text, record.exc_info = _traceback(record.exc_info[1]), None
    return record


def _library_message(record: logging.LogRecord) -> str:
    frame: FrameType | None = inspect.currentframe()
    while frame and (frame.f_code.co_filename, frame.f_lineno) != (record.pathname, record.lineno):
        frame = frame.f_back
    if not (frame and any(record.msg is constant for constant in frame.f_code.co_consts)):
        return f"A message from {record.pathname}:{record.lineno} is withheld, as it may hold a visitor's data."
    # Whole numbers are statuses and counts.
    values = tuple(value if type(value) is int else _Withheld() for value in record.args or ())
    try:
        return " ".join((str(record.msg) % values).split())
    except (TypeError, ValueError, KeyError):
        return str(record.msg)


class _Withheld(float):
    def __repr__(self) -> str:
        return "…"


def _traceback(error: BaseException | None) -> str:
    parts: dict[int, str] = {}
    while error is not None and id(error) not in parts:
        name = type(error).__name__
        if isinstance(error, OSError) and isinstance(error.errno, int):
            name += f" ({os.strerror(error.errno)})"
        frames = "".join(traceback.format_tb(error.__traceback__))
        parts[id(error)] = f"Traceback (most recent call last):\n{frames}{name}"
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return "\n\nwhich led to\n\n".join(reversed(parts.values()))
