"""Writes zips: studies, the chunks of a job, and a run that is downloaded."""

import io
import zipfile
from collections.abc import Mapping


def zip_bytes(members: Mapping[str, bytes], *, level: int = 0, comment: bytes = b"") -> bytes:
    """The members in their order, without dates, so that equal content gives equal bytes. Level 0 only stores."""
    content, method = io.BytesIO(), zipfile.ZIP_DEFLATED if level else zipfile.ZIP_STORED
    with zipfile.ZipFile(content, "w") as archive:
        archive.comment = comment
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, method, level or None)
    return content.getvalue()
