"""QuakeLens for notebooks and scripts.

    import quakelens as ql

    catalog = ql.read("events.csv")
    ql.plot(ql.find_clusters(catalog))

The everyday names stand here, and all the others in `ql.catalogs`, `ql.clustering`, `ql.statistics`, `ql.stress`,
`ql.waveforms`, `ql.detection`, `ql.location`, `ql.sources` and `ql.workflows`. Each is imported when first used.
"""

import lazy_loader as _lazy_loader

from quakelens._name_clash import require_ours as _require_ours

_require_ours("core")

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
