from dashboard.state.catalog_sources import open_source
from dashboard.studies.workspace import Workspace


def test_another_catalog_takes_nothing_that_was_set_for_the_last_one_but_keeps_the_choice_of_methods():
    methods = {"cluster.d": 1.6, "statistics.sampling": "nearest", "catalog.color": "time"}
    own = {"min_magnitude": 5, "mc.method": "typed", "mc.value": 4.5, "cluster.threshold": "typed", "trees.played": 8}
    own |= {"statistics.clicks": "28,40", "section.ends": "27,40,30,41", "blasts.timezone": "Europe/Istanbul"}
    workspace, declared = Workspace(), Workspace().parameters
    workspace.state.go_to({name: str(value) for name, value in (methods | own).items()})
    assert (methods | own).items() <= workspace.snapshot().settings.items()
    workspace.state.open(open_source("gcmt"))
    settings = workspace.snapshot().settings
    assert {name: value for name, value in settings.items() if value != declared[name].default} == methods
