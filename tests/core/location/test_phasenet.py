"""PhaseNet through the real SeisBench, with weights trained here on simulated records. Run `make test-phasenet`."""

import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from core import InputError
from core.location import find_events, pick_arrivals, plan_search
from core.sources import simulate_array
from core.waveforms import open_stream
from tests.samples.array_samples import paired, pick_errors, seconds

pytestmark = pytest.mark.phasenet


@pytest.fixture(scope="module", autouse=True)
def store(tmp_path_factory):
    """SeisBench with a cache of its own, and no way to its remote store."""

    def unreachable(*_, **__):
        raise ConnectionError("There is no network")

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEISBENCH_CACHE_ROOT", str(root := tmp_path_factory.mktemp("seisbench")))
        import seisbench.util

        assert seisbench.cache_root == root
        patch.setattr(seisbench.util, "ls_webdav", unreachable)
        patch.setattr(seisbench.util, "download_http", unreachable)
        yield seisbench.cache_model_root / "phasenet"


@pytest.fixture(scope="module")
def folder(store, tmp_path_factory):
    import torch
    from seisbench.models import PhaseNet

    lessons = simulate_array(stations=12, duration_s=900, events=70, min_magnitude=1, rate_hz=100, seed=1)
    stream, time = lessons.archive.stream(), np.arange(90_000) / 100
    waves, labels = [], []
    for station, arrivals in lessons.arrivals.groupby("station"):
        waves.append([stream.select(station=station, component=letter)[0].data for letter in "ZNE"])
        onsets = [seconds(own["time"]) - lessons.archive.start.timestamp() for _, own in arrivals.groupby("phase")]
        phases = [np.exp(-0.5 * (np.abs(time[:, None] - own).min(axis=1) / 0.15) ** 2) for own in onsets]
        labels.append([*phases, np.maximum(1 - sum(phases), 0)])
    waves, labels = (torch.tensor(np.array(values), dtype=torch.float32) for values in (waves, labels))
    torch.manual_seed(0)
    model, random = PhaseNet(phases="PSN"), np.random.default_rng(0)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.01)
    for _ in range(300):
        cuts = [(random.integers(12), slice(None), slice(at, at + 3001)) for at in random.integers(0, 86_000, 16)]
        batch = model.annotate_batch_pre(torch.stack([waves[cut] for cut in cuts]), {})
        loss = torch.nn.functional.cross_entropy(model(batch, logits=True), torch.stack([labels[cut] for cut in cuts]))
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    model.save((path := tmp_path_factory.mktemp("weights")) / "brief")
    return path


@pytest.fixture(scope="module")
def array():
    """Another array than that of the training, at half its rate."""
    return simulate_array(stations=8, aperture_km=30, duration_s=240, events=10, min_magnitude=1.3, seed=2)


def planned(array, weights, archive=None):
    return plan_search(archive or array.archive, array.stations, array.model, picker="phasenet", weights=weights)


def test_weights_from_a_folder_find_the_events(array, folder):
    search = pickle.loads(pickle.dumps(planned(array, folder)))
    found = find_events(search, array.archive)
    true = paired(found.events, array.events)
    assert sorted(true["event_id"]) == sorted(array.events["event_id"])
    assert true["apart_km"].median() < 1
    names = dict(zip(found.events["event_id"], true["event_id"], strict=True))
    picks = pick_errors(found.picks.assign(event_id=found.picks["event_id"].map(names)), array.arrivals)
    assert picks["late_s"].abs().median() < 0.08
    assert picks["error_s"].median() == pytest.approx(0.15, rel=0.5)  # The width of the labels.

    span = found.detections["time"].iloc[4], array.archive.end
    part = find_events(search, search.around(array.archive, *span), *span)
    same = found.picks[found.picks["event_id"].isin(part.events["event_id"])]
    np.testing.assert_allclose(seconds(part.picks["time"]), seconds(same["time"]), atol=1e-4, rtol=0)


def test_weights_by_name_come_from_seisbenchs_cache(array, folder, store):
    store.mkdir(parents=True, exist_ok=True)
    for version in ("2", "10"):
        for ending in ("json", "pt"):
            shutil.copy(folder / f"brief.{ending}", store / f"brief.{ending}.v{version}")
    search = planned(array, "brief")
    assert Path(search.weights) == store / "brief.json.v10"
    assert planned(array, search.settings["weights"]).weights == search.weights
    picks = pick_arrivals(search, array.archive, array.events[:2])
    assert len(picks) > 20
    for path in (folder / "brief", folder / "brief.pt"):
        assert pick_arrivals(planned(array, path), array.archive, array.events[:2]).equals(picks)


def test_gaps_and_missing_components_cost_only_their_own_picks(array, folder):
    stream = array.archive.stream()
    for trace in stream.select(station="SA01", component="[NE]"):
        stream.remove(trace)
    for trace in stream.select(station="SA02"):
        trace.data[:6000] = np.nan
    for trace in stream.select(station="SA03"):
        trace.stats.channel = trace.stats.channel.replace("N", "1").replace("E", "2")
    archive = open_stream(stream)
    picks = pick_errors(pick_arrivals(planned(array, folder, archive), archive, array.events), array.arrivals)
    assert {"SA01", "SA02", "SA03"} <= set(picks["station"])
    assert (seconds(picks.query("station == 'SA02'")["time"]) > archive.start.timestamp() + 120).all()
    assert picks["late_s"].abs().median() < 0.08


def test_bad_weights_are_refused(array, folder, tmp_path):
    import torch

    for weights, message in (
        (None, "needs weights"),
        ("absent", "could not get the weights 'absent'"),
        (tmp_path, "has none"),
        (tmp_path / "typo", "no weights at"),
    ):
        with pytest.raises(InputError, match=message):
            planned(array, weights)
    shutil.copy(folder / "brief.json", tmp_path)
    torch.save({"not a tensor": os.getcwd}, tmp_path / "brief.pt")
    with pytest.raises(InputError, match="does not load as PhaseNet"):
        planned(array, tmp_path)
