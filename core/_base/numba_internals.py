"""All that QuakeLens assumes about numba's private parts. simd.py uses only its documented `numba.extending`.

pyproject.toml bounds numba's version for this module's sake. Raise the bound once test_numba_internals.py passes.
"""

import logging
from contextlib import suppress
from typing import Any

from numba.core.caching import Cache, FunctionCache

_log = logging.getLogger(__name__)


def forgive_kernel_cache() -> None:
    """Have numba compile a kernel anew, instead of failing, when its cache is damaged or its disk is full."""
    FunctionCache.load_overload, FunctionCache.save_overload = _load, _save


def _load(cache: FunctionCache, *arguments: Any) -> Any:
    try:
        return Cache.load_overload(cache, *arguments)
    except Exception as error:  # noqa: BLE001  Damaged pickles raise errors of many types.
        _log.warning("A compiled kernel cannot be read (%s), and is made again.", _cause(error))
        with suppress(OSError):
            cache.flush()
        return None


def _save(cache: FunctionCache, *arguments: Any) -> None:
    try:
        Cache.save_overload(cache, *arguments)
    except Exception as error:  # noqa: BLE001  Saving reads the index too.
        _log.warning("A compiled kernel is not kept on disk (%s).", _cause(error))


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or type(error).__name__
