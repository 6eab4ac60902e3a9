import gc
import threading
import weakref

import pytest

from dashboard.server import upkeep


class Upload:
    def __init__(self):
        self.cycle = self


@pytest.fixture
def cold(monkeypatch):
    monkeypatch.setattr(upkeep, "is_warm", threading.Event())
    monkeypatch.setattr(upkeep, "_visits", set())
    upkeep._settle_libraries.cache_clear()


def test_libraries_are_frozen_again_after_the_warm_up_but_never_with_a_visit(cold):
    end_first = upkeep.begin_visit()
    upload, library = Upload(), Upload()
    upkeep.is_warm.set()
    end_second = upkeep.begin_visit()
    left = weakref.ref(upload)
    del upload
    end_first()
    end_second()
    assert any(each is library for each in gc.get_objects())

    upkeep.begin_visit()
    assert left() is None
    assert not any(each is library for each in gc.get_objects())
