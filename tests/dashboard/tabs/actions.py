"""A tab that takes a visitor's actions without a browser."""

from core import InputError
from core._base.cautions import Caution
from dashboard.framework.view import View
from dashboard.studies.workspace import Workspace


class AtOnce:
    """Stands in for `Jobs`, and finishes each before it returns."""

    def start(self, stage, work, done):
        try:
            result = work()
        except InputError as error:
            result = error
        done(result)


def opened(slug, **options):
    tab = Workspace(jobs=AtOnce()).tabs[slug]
    tab.options.param.update(options)
    tab.build()
    return tab


def made(tab, name):
    return tab.make(name, View(tab.values(), name))


def cautions(tab):
    return " ".join(note for note in tab.notes(View(tab.values())) if isinstance(note, Caution))
