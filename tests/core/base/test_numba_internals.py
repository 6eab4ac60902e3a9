"""These fail if numba's cache no longer works as core/_base/numba_internals.py assumes."""

import errno
import pickle
from pathlib import Path

import numba
import pytest
from numba.core import caching

import core
from core._base import numba_internals


def twice(value):
    return 2 * value


def kernel():
    return numba.njit(cache=True)(twice)


def full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(autouse=True)
def our_kernel_in_an_empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(twice, "__module__", numba_internals.__name__)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_truncated_file_costs_one_compilation(ending, tmp_path):
    assert kernel()(2) == 4
    file = next(tmp_path.rglob(f"*.{ending}"))
    file.write_bytes(file.read_bytes()[:60])
    assert kernel()(2) == 4
    mended = kernel()
    assert mended(2) == 4 and mended.stats.cache_hits


def test_a_disk_that_fills_leaves_no_index_to_other_code(tmp_path, monkeypatch):
    assert kernel()(2) == 4
    next(tmp_path.rglob("*.nbi")).unlink()  # As after an upgrade: the code for whole numbers is left behind.
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert [kernel()(2.25), kernel()(2.25)] == [4.5, 4.5]


def test_a_kernel_runs_with_no_folder_to_write_in(monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", full)
    assert kernel()(2) == 4


def test_other_libraries_kernels_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(twice, "__module__", __name__)
    kernel()(2)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"damaged")
    with pytest.raises(pickle.UnpicklingError):
        kernel()(2)


def test_each_package_with_kernels_imports_the_remedy_first():
    root = Path(core.__file__).parent
    files = [file for file in root.glob("[a-z]*/**/*.py") if "import njit" in file.read_text()]
    assert files
    for package in {file.relative_to(root).parts[0] for file in files}:
        assert "numba_internals" in (root / package / "__init__.py").read_text().split("\nfrom core")[1], package
