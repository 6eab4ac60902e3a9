"""One small result of every analysis, made when first asked for."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from core import catalogs, clustering, detection, location, sources, statistics, stress, waveforms, workflows
from core.sections import Section

SAMPLES = {}
REGIONS = clustering.MARMARA_REGIONS
LINE = Section((27.0, 40.7), (30.0, 40.75), 15)
CHANCE = {"median_years": 250, "sigma": 0.5, "elapsed_years": 200, "window_years": 30}
CHANCE |= {"advance_years": 20, "stress_step_pa": 3e5}


def sample(make):
    SAMPLES[make.__name__] = cache(make)
    return SAMPLES[make.__name__]


def samples(**makers):
    SAMPLES.update({name: cache(make) for name, make in makers.items()})


@sample
def catalog():
    return catalogs.simulate(seed=2, years=3, min_magnitude=1.5)


@sample
def clusters():
    return clustering.find_clusters(catalog())


@sample
def b_value():
    return statistics.b_value(column("magnitude"), mc=1.8, bootstrap=0)


@sample
def other_b_value():
    return statistics.gutenberg_richter(column("magnitude")[:900])


def column(name):
    return catalog().events[name]


samples(
    mechanisms=lambda: catalogs.load_bundled("gcmt").select(longitude=(25, 32), latitude=(37, 42)),
    neighbors=lambda: clustering.nearest_neighbors(catalog()),
    mixture=lambda: clusters().mixture,
    regions=lambda: clustering.compare_regions(clusters(), REGIONS),
    proportions=lambda: clustering.compare_proportions({"West": (25, 180), "East": (9, 120), "Empty": (0, 0)}),
    completeness=lambda: statistics.completeness(column("magnitude"), bootstrap=20),
    counts=lambda: statistics.frequency_magnitude(column("magnitude")),
    utsu=lambda: statistics.utsu_test(b_value(), other_b_value()),
    fractal=lambda: statistics.fractal_dimension(column("time")),
    occurrence=lambda: statistics.occurrence(column("time")),
    windows=lambda: statistics.through_time(catalog(), bootstrap=20),
    blasts=lambda: statistics.find_blasts(catalog()),
    hours=lambda: statistics.hour_histogram(catalog()),
    profile=lambda: statistics.dimension_by_depth(catalog(), max_points=200),
    b_map=lambda: statistics.map_statistics(catalog(), cells=50, fractal=True),
    b_at_events=lambda: statistics.map_statistics(catalog(), nearest=150, at="events"),
    b_section=lambda: statistics.map_statistics(catalog(), section=LINE, cells=40),
    b_section_at_events=lambda: statistics.map_statistics(catalog(), section=LINE, at="events"),
    day_night=lambda: statistics.day_night_map(catalog(), cells=50),
)


@sample
def slip():
    return stress.from_mechanism(longitude=29.9, latitude=40.7, depth_km=9, strike=80, dip=60, rake=170, magnitude=7)


def tensors():
    return slip().stress(column("longitude"), column("latitude"), 8.0)


def resolved():
    return stress.resolve(tensors(), strike=80, dip=90, rake=180)


samples(
    sequence=stress.north_anatolian,
    stress_map=lambda: stress.stress_map(slip(), cells=80),
    stress_section=lambda: stress.stress_section(slip(), Section((29.9, 40.3), (29.9, 41.1), 5), cells=60),
    stress_table=lambda: stress.stress_table(slip(), catalog().events[["longitude", "latitude"]][:800]),
    resolved=resolved,
    optimal=lambda: stress.optimal_planes(tensors(), regional=stress.regional_stress(azimuth=120)),
    raised=lambda: stress.raised_share(catalog(), resolved().coulomb_pa, time="2011-06-01"),
    chances=lambda: stress.rupture_probability(**CHANCE),
    chance_curve=lambda: stress.probability_curve(**CHANCE),
    paper_tables=stress.anatolian_tables,
)


@cache
def swarm():
    return waveforms.simulate_swarm(duration_s=600, parents=9, children=30)


@sample
def records():
    return swarm().archive.read(band_hz=swarm().band_hz)


@sample
def parents():
    return detection.cut_parents(records(), swarm().picks, length_s=swarm().length_s)


@sample
def parent_clusters():
    return detection.cluster_parents(parents())


@sample
def scan():
    return detection.scan(detection.build_detectors(parents(), "matched"), records())


@sample
def detections():
    return detection.find_detections(scan())


@sample
def detectors_compared():
    svd = detection.scan(detection.build_detectors(parents(), "svd", clusters=parent_clusters()), records())
    return detection.compare_detectors({"matched": scan(), "my own": svd}, truth=swarm().events)


@sample
def stack():
    wavelet = np.r_[np.zeros(60), np.sin(np.arange(140) / 3) * np.hanning(140)]
    noisy = wavelet + np.random.default_rng(0).normal(0, 0.2, (6, 3, 200))
    return detection.stack_waveforms(noisy, noise_samples=50, smoothing_samples=15)


@sample
def detection_job():
    with tempfile.TemporaryDirectory() as folder:
        settings = workflows.DetectionSettings(band_hz=swarm().band_hz)
        return workflows.run_detection(swarm().archive, swarm().picks, Path(folder) / "job", settings)


samples(
    subspace=lambda: detection.subspace_of(parents(), parent_clusters(), 0),
    measured=lambda: detection.measure(scan(), detections()),
)


@cache
def array():
    return sources.simulate_array(stations=8, aperture_km=30, duration_s=300, events=25, min_magnitude=0.8, seed=21)


@cache
def search():
    return location.plan_search(array().archive, array().stations, array().model)


@sample
def findings():
    return location.find_events(search(), array().archive)


@sample
def relocation():
    events = findings().events
    windows = location.cut_windows(array().archive, events, search().times, picks=findings().picks, band_hz=(2, 12))
    differences = location.differential_times(events, windows)
    return location.relocate(events, differences, array().stations, search().times, bootstrap=5)


@sample
def moments():
    network = {name: getattr(array(), name) for name in ("stations", "model", "instruments")}
    return sources.moment_magnitudes(array().archive, findings().events, **network)


def one_family():
    return moments().events[["event_id", "mw"]].assign(family="all")


@cache
def amplitudes():
    return sources.peak_amplitudes(array().archive, findings().events, stations=array().stations, model=array().model)


@sample
def build():
    return workflows.example_build()


@sample
def families():
    found = findings()
    return workflows.match_templates(array().archive, array().stations, array().model, found.events, found.picks)


samples(
    stations=lambda: array().stations,
    response=lambda: findings().response,
    beam=lambda: location.beam_at(search(), array().archive, findings().events["time"].iloc[0], within_s=0.5),
    locations=lambda: location.locate(findings().picks[["event_id", "station", "phase", "time"]], search().times),
    magnitudes=lambda: sources.assign_magnitudes(one_family(), moments=moments().events, amplitudes=amplitudes()),
    local_magnitudes=lambda: sources.local_magnitudes(one_family(), amplitudes()),
    calibration=lambda: sources.MagnitudeCalibration(**build().calibration.to_dict("records")[0]),
)


@sample
def traces():
    event = sources.simulate_aegean()
    return sources.prepare_traces(event.archive, **event.settings)


@sample
def model():
    return sources.bundled_model("wus")


@sample
def solution():
    return sources.invert_cmt(traces(), model())


def in_the_basin(function, **options):
    return function(sources.bundled_model("basin"), **sources.WESTERN_HIGH_2011 | options)


samples(
    greens=lambda: sources.greens_functions(model(), depth_km=8, distances_km=[60], duration_s=60, max_frequency_hz=1),
    models_compared=lambda: sources.compare_models(traces(), {"Western US": model()}),
    dynamic=lambda: in_the_basin(sources.dynamic_stress),
    by_magnitude=lambda: in_the_basin(sources.stress_by_magnitude, magnitudes=[3, 4, 5]),
    by_depth=lambda: in_the_basin(sources.stress_by_depth, receiver_depths_km=[1, 3]),
)
