"""A class on one server process: thirty visitors at once go through a lesson, and then 200 more open the page.

The visitors are websocket sessions on loopback, which get every figure but paint none. They never pause to read,
so their waits are those of the worst moment of a class. The server has warmed up, but has not seen the lesson.
It fails on any error, or if memory still grows in the second half of the visits.
"""

import argparse
import asyncio
import re
import statistics
import sys
import tempfile
from pathlib import Path

import psutil
import requests

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.browser.driver import SERVE, serving
from tests.dashboard.server.client import Client

LESSON = "?lesson=b-value&step=1"
LEVEL_MB_PER_VISIT = 0.25  # A visit that is never freed keeps several MB.


async def student(url: str) -> tuple[float, list[float]]:
    """The seconds until the first step was complete, and those after each press of a button."""
    client = Client()
    opening, waits = await client.open(url + LESSON), []
    steps = int(re.search(r"step 1 of (\d+)", client.text)[1])
    for step in range(1, steps + 1):
        assert f"step {step} of {steps}" in client.text
        if client.component(label="Show the answer", disabled=False):
            waits.append(await client.press("Show the answer"))
            assert "<b>Answer.</b>" in client.text
        if step < steps:
            waits.append(await client.press("Next"))
        assert not re.search("fault in QuakeLens|Try again (in|when)", client.text)
    assert client.figures >= steps
    await client.close()
    return opening, waits


async def passer_by(url: str) -> None:
    client = Client()
    await client.open(url)
    assert client.figures
    await client.close()


async def wait_for(url: str, key: str, value: object) -> None:
    async with asyncio.timeout(180):
        while requests.get(url + "health", timeout=60, proxies={"http": ""}).json()[key] != value:
            await asyncio.sleep(0.25)


async def measure(url: str, server: psutil.Process, visitors: int, visits: int) -> None:
    def megabytes() -> float:
        return server.memory_info().rss / 2**20

    await wait_for(url, "warm", True)
    print(f"Warm and idle: {megabytes():.0f} MB")
    before = sum(server.cpu_times()[:2])
    results = await asyncio.gather(*(student(url) for _ in range(visitors)))
    cpu = (sum(server.cpu_times()[:2]) - before) / visitors
    print(f"{visitors} visitors at once, no error: {cpu:.1f} s of server CPU each, {megabytes():.0f} MB")
    presses = [wait for _, waits in results for wait in waits]
    for name, waits in (("opening the lesson", [opening for opening, _ in results]), ("pressing a button", presses)):
        print(f"  {name:<20} median {statistics.median(waits):5.1f} s, slowest {max(waits):5.1f} s, of {len(waits)}")

    sizes = {}
    for ended in range(5, visits + 1, 5):
        await asyncio.gather(*(passer_by(url) for _ in range(5)))
        sizes[ended] = megabytes()
        if ended % 25 == 0:
            print(f"  after {ended:3} more visits: {sizes[ended]:.0f} MB", flush=True)
    await wait_for(url, "visits", 0)
    later = {ended: size for ended, size in sizes.items() if ended >= visits / 2}
    growth = statistics.linear_regression(list(later), list(later.values())).slope
    print(f"All have ended: {megabytes():.0f} MB. Growth in the second half: {growth:+.2f} MB a visit")
    assert growth < LEVEL_MB_PER_VISIT, "Memory has not levelled off."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30, choices=range(1, 101), metavar="1..100")
    parser.add_argument("--visits", type=int, default=200, choices=range(10, 1001), metavar="10..1000")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with serving(SERVE, log=log, QUAKELENS_CACHE_DIR=folder) as url:
            try:
                asyncio.run(measure(f"{url}/", psutil.Process(url.process.pid), options.visitors, options.visits))
            finally:
                print(*log.read_text().splitlines()[1:], sep="\n", file=sys.stderr)
        assert not re.search("ERROR|Traceback", log.read_text()), "The server logged an error."


if __name__ == "__main__":
    main()
