"""Small simulated records, and the faults that real ones have."""

import io

import numpy as np
import obspy
import pandas as pd

START = pd.Timestamp("2020-02-29T23:57:00", tz="UTC")  # The records cross midnight.
BAND = (2.0, 10.0)
DURATION_S = 360
EVENTS_S = (40.0, 100.0, 179.0, 299.5)  # The first is the parent. The third spans midnight.
FAULT_S = 220
STATIONS = ("AAA", "BBB", "CCC")


def at(seconds):
    return START + pd.Timedelta(seconds=seconds)


def trace(data, station="AAA", rate=100.0, start_s=0.0, channel="HHZ"):
    header = {"network": "XX", "station": station, "channel": channel, "sampling_rate": rate}
    return obspy.Trace(np.asarray(data), header | {"starttime": obspy.UTCDateTime(START.isoformat()) + start_s})


def wavelet(seconds, number):
    """A formula, so that it can be sampled exactly at any rate and start."""
    random = np.random.default_rng(number)
    tones = np.sin(2 * np.pi * (seconds[:, None] * random.uniform(3, 9, 12) + random.random(12))).sum(axis=1)
    return tones * np.exp(-(((seconds - 1.5) / 0.8) ** 2))


def ground(number, rate=100.0, start_s=0.0):
    seconds = start_s + np.arange(round(DURATION_S * rate)) / rate
    data = np.random.default_rng(100 + number).normal(0, 100, len(seconds))
    for event, size in zip(EVENTS_S, (2000, 200, 200, 200), strict=True):
        near = np.abs(seconds - event) < 8
        data[near] += size * wavelet(seconds[near] - event - 0.4 * number, number)
    return trace(np.rint(data), STATIONS[number], rate, start_s)


def picks():
    times = [at(EVENTS_S[0] + 0.5 + 0.4 * number) for number in range(3)]
    return pd.DataFrame({"event_id": "007", "station": STATIONS, "phase": "P", "time": times})


def cut(whole, since_s, until_s):
    start = obspy.UTCDateTime(START.isoformat())
    return whole.slice(start + since_s, start + until_s - 1e-4, nearest_sample=False).copy()


def encoded(traces, kind="MSEED", **options):
    file = io.BytesIO()
    (obspy.Stream(traces) if kind == "MSEED" else traces).write(file, format=kind, **options)
    return file.getvalue()


def counts(whole):
    whole = whole.copy()
    whole.data = whole.data.astype(np.int32)
    return whole


def _set(first, stop, value, offset=0):
    def spoil(whole, number):
        whole.data += offset
        whole.data[FAULT_S * 100 + first : FAULT_S * 100 + stop] = value
        return [whole]

    return spoil


def _changed(change):
    return lambda whole, number: [trace(change(whole.data), STATIONS[number])]


def _clashing(whole, number):
    late = cut(whole, FAULT_S, DURATION_S)
    late.data[:500] += 4000
    return [cut(whole, 0, FAULT_S + 5), late]


def _clipped(whole, number):
    whole.data[FAULT_S * 100 :][:300] += 1e6 * np.sin(np.arange(300) * 0.4) * np.hanning(300)
    return [trace(whole.data.clip(-(2**16), 2**16), STATIONS[number])]


def _spike_crowd(whole, number):
    whole.data[FAULT_S * 100 + np.array([0, 12, 25])] = 1e7, -3e6, 2e7
    return [whole]


def _rate_change(whole, number):
    return [cut(whole, 0, FAULT_S), cut(ground(number, 50.0), FAULT_S, DURATION_S)]


# Each fault: what it does to the trace of every station, and the reason under which it must be reported.
FAULTS = {
    "gap": (lambda whole, n: [cut(whole, 0, FAULT_S), cut(whole, FAULT_S + 20, DURATION_S)], "gap"),
    "one sample lost": (lambda whole, n: [cut(whole, 0, FAULT_S), cut(whole, FAULT_S + 0.01, DURATION_S)], "gap"),
    "same overlap": (lambda whole, n: [cut(whole, 0, 230), cut(whole, 170, DURATION_S), cut(whole, 90, 110)], None),
    "clashing overlap": (_clashing, "overlap"),
    "zeros": (_set(0, 2000, 0), "zero-filled"),
    "zeros under an offset": (_set(0, 20, 0, offset=1e6), "zero-filled"),
    "stuck": (_set(0, 2000, 77), "flat"),
    "not a number": (_set(0, 30, np.nan), "not a number"),
    "spike": (_set(0, 1, 1e8), "spike"),
    "small spike": (_set(0, 1, 4000), "spike"),
    "wide spike": (_set(0, 3, -1e6), "spike"),
    "crowd of spikes": (_spike_crowd, "spike"),
    "step": (_changed(lambda data: data + 1e5 * (np.arange(len(data)) >= FAULT_S * 100)), "spike"),
    "clipping": (_clipped, "clipped"),
    "dead channel": (lambda whole, n: [whole if n else trace(0 * whole.data + 5)], "flat"),
    "channel ends": (lambda whole, n: [whole if n else cut(whole, 0, FAULT_S)], "gap"),
    "mixed rates": (lambda whole, n: [ground(n, (100.0, 40.0, 250.0)[n])], None),
    "odd rates": (lambda whole, n: [ground(n, (99.98, 62.5, 100.0003)[n])], None),
    "rate changes": (_rate_change, "gap"),
    "fractional starts": (lambda whole, n: [ground(n, start_s=(0, 0.005, 0.0013)[n])], None),
    "offset": (_changed(lambda data: data + 2e9), None),
    "tiny": (_changed(lambda data: data * 1e-11), None),
    "huge": (_changed(lambda data: data * 1e7), None),
    "day files": (lambda whole, n: [cut(whole, 0, 180), cut(whole, 180, DURATION_S)], None),
}


def spoiled(fault):
    return [part for number in range(3) for part in FAULTS[fault][0](ground(number), number)]


def write_folder(folder, traces):
    folder.mkdir(parents=True, exist_ok=True)
    for number, part in enumerate(traces):
        part.stats.pop("mseed", None)
        (folder / f"{part.id}.{number}").write_bytes(encoded([part]))
    return folder
