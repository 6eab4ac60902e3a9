"""What each process of a server does for itself."""

import gc
import threading
import time
from collections.abc import Callable
from functools import cache, partial

from core import InputError
from dashboard.framework.view import View
from dashboard.server.logs import logger
from dashboard.state import visitor_folder
from dashboard.studies.workspace import Workspace

_HEAD_START_S = 5  # The first visitor's page is drawn sooner while the other tabs wait.
_TIDY_EVERY_S = 600
is_warm = threading.Event()
_visits: set[object] = set()


@cache
def start() -> None:
    """To be called after any fork."""
    threading.Thread(target=_warm_up, name="quakelens-warm-up", daemon=True).start()
    threading.Thread(target=_tidy, name="quakelens-tidy", daemon=True).start()


def _tidy() -> None:
    try:
        while True:
            visitor_folder.tidy()
            time.sleep(_TIDY_EVERY_S)
    except InputError as error:
        logger.error("No visitor's files are kept. %s", error)


def _warm_up() -> None:
    """Draw what each tab opens on, and so compile its kernels, while the browser is still starting."""
    for number, tab in enumerate(Workspace().tabs.values()):
        if number == 1 and _visits:
            time.sleep(_HEAD_START_S)
        values = tab.values()
        for name in ("summary", *tab.opening):
            tab.result(name, View(values, name), values)
    is_warm.set()


def begin_visit() -> Callable[[], None]:
    """To be called before a page is built. Its result is to be called when that visit has ended."""
    if not _visits:
        _settle_libraries(is_warm.is_set())
    _visits.add(visit := object())
    return partial(_visits.discard, visit)


@cache
def _settle_libraries(is_warm: bool) -> None:
    # The libraries' million objects never become garbage, yet would be searched for it during redraws and after each
    # visit. The warm-up adds more. Nothing that is frozen is ever freed, so no visit may be open.
    gc.collect()
    gc.freeze()
