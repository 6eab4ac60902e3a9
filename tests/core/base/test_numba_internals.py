"""These fail if numba's cache no longer works as core/_base/numba_internals.py assumes."""

import errno

import numba
from numba.core import caching

from core._base.numba_internals import forgive_kernel_cache


def twice(value):
    return 2 * value


def test_a_damaged_kernel_or_a_full_disk_costs_only_a_compilation(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for name in ("load_overload", "save_overload"):
        monkeypatch.setattr(caching.FunctionCache, name, getattr(caching.Cache, name))  # So that they are put back.
    forgive_kernel_cache()
    assert numba.njit(cache=True)(twice)(2) == 4
    for ending in ("nbi", "nbc"):
        next(tmp_path.rglob(f"*.{ending}")).write_bytes(b"damaged")
        assert numba.njit(cache=True)(twice)(2) == 4
    mended = numba.njit(cache=True)(twice)
    assert mended(2) == 4 and mended.stats.cache_hits

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert numba.njit(cache=True)(twice)(2.5) == 5
