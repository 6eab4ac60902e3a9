"""The time from a slider's release to the redrawn plot, in Chromium, at 10,000 and at a million events.

Each figure is the median of three releases to values that the server has not seen, so no result comes from its cache.
"""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import urlopen

from core._io.writing import csv_bytes
from core.catalogs import simulate

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.browser.driver import SERVE, Visitor, chromium, serving

SIZES = (10_000, 1_000_000)
CASES = (
    ("Catalog", "Magnitude", "map"),
    ("T–R proximity", "b-value", "density"),
    ("Cluster trees", "Swarm line at size 10", "shapes"),
)

# Notes the release of the key, the first frame painted with new data, and the end of all work on the tab.
_WATCH = """
window.times = {}
const painted = (name) => requestAnimationFrame(() => requestAnimationFrame(() => (times[name] ??= performance.now())))
document.addEventListener("keydown", () => (times.released = performance.now()), {once: true, capture: true})
for (const {data_source} of figure.renderers) data_source.properties.data.change.connect(() => painted("plot"))
const status = [...Bokeh.documents[0].all_models].find(({properties}) => "busy" in properties && "stage" in properties)
status.properties.busy.change.connect(() => status.busy || ((times.tab = undefined), painted("tab")))
"""


def seconds(visitor: Visitor, slider: str, card: str) -> tuple[float, float]:
    visitor.figure(card, _WATCH)
    visitor.slider(slider).press("ArrowRight")
    visitor.page.wait_for_function("times.plot && times.tab", polling=250)
    times = visitor.page.evaluate("times")
    visitor.settle()
    return (times["plot"] - times["released"]) / 1000, (times["tab"] - times["released"]) / 1000


def main() -> None:
    events = simulate(seed=1, years=400).events.iloc[:, :5]
    print(f"{'events':>10}  {'tab':<14} {'slider':<22} {'its plot':>9} {'whole tab':>10}")
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        for size in SIZES:
            (folder / f"{size}.csv").write_bytes(csv_bytes(events[:size]))
        with serving([*SERVE, "--data-dir", folder], log=folder / ".log", QUAKELENS_CACHE_DIR=folder / ".cache") as url:
            while not json.load(urlopen(f"{url}/health"))["warm"]:
                time.sleep(1)
            for size in SIZES:
                visitor = Visitor(browser, f"{url}?catalog=file:{size}.csv")
                for tab, slider, card in CASES:
                    visitor.open_tab(tab)
                    if card != "map":
                        visitor.press("All events")
                        visitor.settle()
                    plot, whole = map(
                        statistics.median, zip(*(seconds(visitor, slider, card) for _ in range(3)), strict=True)
                    )
                    print(f"{size:>10,}  {tab:<14} {slider:<22} {plot:>7.2f} s {whole:>8.2f} s", flush=True)
                visitor.page.close()


if __name__ == "__main__":
    main()
