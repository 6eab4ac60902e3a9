"""How the visitor chooses records, and which settings go with the old ones."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from dashboard.framework import controls
from dashboard.tabs.common.leftovers import replace_settings, switching_menu
from dashboard.tabs.common.records import RecordsTab

AUTOMATIC = ("low_hz", "high_hz", "rate_hz", "length_s", "lead_s", "hours")  # Left empty, they suit the records.
# Reviews are not among these, since they hold only at their own times.
_OF_THE_RECORDS = (*AUTOMATIC, "start", "windows", "templates", "channels", "shown", "chosen")


class ChoosingRecords(RecordsTab):
    """Only a choice of other records in a menu clears anything.

    An upload may be what a link asks for, or more stations of the same day. So it clears nothing, and the notes name
    the settings that are in force and the windows and picks that do not fit.
    """

    def records_menu(self) -> Any:
        return switching_menu(self, "records", partial(self.choose_records, "records"), width=205)

    def own_records(self) -> Sequence[Any]:
        options = self.options
        upload, folders = (
            self.records_upload("files"),
            self.folder_menu("folder", partial(self.choose_records, "folder")),
        )
        return (
            controls.only_if(upload, options, "records", "upload"),
            controls.only_if(folders, options, "records", "server"),
            controls.only_if(self.file_upload("Choose picks", "picks"), options, "records", "upload", "server"),
        )

    def choose_records(self, name: str, value: str) -> None:
        """Set `records` or `folder`."""
        is_first = not getattr(self.options, name)
        replace_settings(self, {name: value}, clearing=() if is_first else _OF_THE_RECORDS, of="the other records")
