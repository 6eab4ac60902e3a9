"""What SAC headers tell of where a sensor stands and how it points."""

from typing import Any

import numpy as np
import pandas as pd

from core.waveforms._archive import Archive
from core.waveforms._blocks import _SAC_HEADER_BYTES, FileBlock, MemoryBlock

_WORDS = {"latitude": 31, "longitude": 32, "elevation_m": 33, "azimuth": 57, "dip": 58}
_UNSET = -12345


def sac_headers(archive: Archive) -> pd.DataFrame:
    """A row per channel held as SAC: latitude, longitude, elevation_m, azimuth, and dip (down), NaN where unset."""
    rows = {}
    for channel, held in archive._holdings.items():
        block = next((block for block in held.blocks if isinstance(block, FileBlock) and block.dtype), None)
        if isinstance(first := held.blocks[0] if len(held.blocks) else None, MemoryBlock) and first.sac_values:
            rows[channel] = np.array(first.sac_values)
        elif block is not None:
            with block.source.opened() as file:
                head = file.read(_SAC_HEADER_BYTES)
            if len(head) == _SAC_HEADER_BYTES:
                rows[channel] = np.frombuffer(head, block.dtype)[list(_WORDS.values())].astype(float)
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=list(_WORDS), dtype=float)
    table = table.where(np.isfinite(table) & (table != _UNSET))
    table.loc[(table["latitude"].abs() > 90) | (table["longitude"].abs() > 360), ["latitude", "longitude"]] = np.nan
    return table.assign(dip=table["dip"] - 90)  # SAC counts from straight up.


def sac_values_of(trace: Any) -> tuple[float, ...]:
    """The same five words from the header that ObsPy keeps with a trace."""
    header = trace.stats.sac
    # ObsPy renames the channels that it rotates, but leaves their old direction in the header.
    rotated = header.get("kcmpnm", trace.stats.channel).strip()[-1:] != trace.stats.channel[-1:]
    direction = [_UNSET if rotated else header.get(word, _UNSET) for word in ("cmpaz", "cmpinc")]
    return tuple(map(float, [*(header.get(word, _UNSET) for word in ("stla", "stlo", "stel")), *direction]))
