"""All that QuakeLens assumes about numba's private parts. simd.py uses only its documented `numba.extending`.

Once this module is imported, a kernel of ours whose cache is damaged, or has no room, is compiled anew instead of
failing. So each package with kernels imports it first. Other libraries' kernels are left as they are.

pyproject.toml bounds numba's version for this module's sake. Raise the bound once test_numba_internals.py passes.
"""

import logging
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

_log = logging.getLogger(__name__)
_enable_strict_caching = Dispatcher.enable_caching


class _ForgivingCache(FunctionCache):
    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # noqa: BLE001  Damaged pickles raise errors of many types.
            _warn_once("Compiled code that was kept on disk cannot be read, and is made again.")
            self._drop_index()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception as error:  # noqa: BLE001  Saving reads the index too.
            _warn_once(
                f"Compiled code is not kept on disk: {getattr(error, 'strerror', None) or type(error).__name__}."
            )
            # The index is written first, so it may now point at the code of an older version.
            self._drop_index()

    def _drop_index(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def _enable_caching(kernel: Any) -> None:
    if not (kernel.py_func.__module__ or "").startswith("core."):
        _enable_strict_caching(kernel)
        return
    try:
        kernel._cache = _ForgivingCache(kernel.py_func)
    except RuntimeError:  # numba found no folder in which it can make a file.
        _warn_once("Compiled code is not kept on disk. Set NUMBA_CACHE_DIR to a writable folder that has room.")


@cache
def _warn_once(sentence: str) -> None:
    _log.warning(sentence)


Dispatcher.enable_caching = _enable_caching  # type: ignore[method-assign,assignment]
