"""The health address."""

import os
from typing import Any

from tornado.web import RequestHandler

from core import __version__
from dashboard.framework.jobs import turns
from dashboard.server import upkeep


class Health(RequestHandler):
    """Needs no log-in, and tells of the one process that answers."""

    def get(self) -> None:
        application: Any = self.application
        visits = [visit for path in application.app_paths for visit in application.get_sessions(path)]
        self.set_header("Cache-Control", "no-store")
        self.write(
            {
                "status": "ok",
                "version": __version__,
                "process": os.getpid(),
                "warm": upkeep.is_warm.is_set(),
                "visits": len(visits),
                "running": len(turns().running),
                "queued": len(turns().queued),
            }
        )

    def head(self) -> None:
        self.set_header("Cache-Control", "no-store")
