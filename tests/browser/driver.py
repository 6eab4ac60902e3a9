"""Starts a server on loopback, and uses its page in Chromium as a visitor would."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
SERVE = [sys.executable, "-c", "import sys; from dashboard.cli import main; sys.exit(main())", "serve"]
_NO_WARM_UP = "from dashboard.server import upkeep; upkeep._warm_up = upkeep.is_warm.set; "
SERVE_LAZILY = [*SERVE[:2], _NO_WARM_UP + SERVE[2], "serve"]  # It computes only what a test asks for.
PATIENCE_MS = int(os.environ.get("QUAKELENS_TEST_PATIENCE_S", 90)) * 1000
expect.set_options(timeout=PATIENCE_MS)

OPENINGS = {  # Each tab's name in a link, its main figure, and its number of figures.
    "Catalog": ("catalog", "map", 4),
    "T–R proximity": ("proximity", "density", 6),
    "Cluster trees": ("trees", "tree", 4),
    "Regions": ("regions", "map", 6),
    "b-value & fractal": ("statistics", "b_map", 7),
    "Detection": ("detection", "scan", 3),
    "Coulomb stress": ("coulomb", "map", 2),
    "Sources": ("sources", "map", 2),
    "Catalog builder": ("builder", "record_section", 4),
}

_FIGURE = """(element, body) => {
    const view = [...Bokeh.index.all_views()].find((view) => view.el === element)
    return new Function("view", "figure", body)(view, view.model)
}"""


class Address(str):
    """A server's URL, with its `process`."""


@contextmanager
def serving(command, *, log, cwd=ROOT, port=0, **environment):
    """Runs `command --port N`, and gives its address."""
    with socket.create_server(("127.0.0.1", port)) as probe:
        port = probe.getsockname()[1]
    with log.open("w") as output:
        server = subprocess.Popen(
            [*map(str, command), "--port", str(port)],
            cwd=cwd,
            env=os.environ | {name: str(value) for name, value in environment.items()},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        for _ in range(600):
            assert server.poll() is None, log.read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        address = Address(f"http://localhost:{port}")
        address.process = server
        yield address
    finally:
        server.kill()
        server.wait()


@contextmanager
def chromium():
    found = filter(
        None, map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"))
    )
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        path = os.environ.get("QUAKELENS_CHROMIUM") or next(found, None)
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        yield browser
        browser.close()


class Visitor:
    """One browser window. It notes every script error, and blocks and notes every outside request."""

    def __init__(self, browser, url, *, width=1366, height=768):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE_MS)
        self.errors, self.outside = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._logged)
        self.page.route(re.compile(r"^\w+://(?!localhost[:/])"), self._blocked)
        self.page.goto(url)
        self.settle()

    def _logged(self, message):
        if message.type == "error" and message.location["url"] not in self.outside:
            self.errors.append(message.text)

    def _blocked(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def settle(self):
        """Waits until nothing has been computed for a moment."""
        idle, deadline, quiet = self.page.locator(".toast[data-busy=false]"), time.monotonic() + PATIENCE_MS / 1000, 0
        drawing = self.shown(".figure:not([data-pending='0'])")
        while quiet < 4:
            assert time.monotonic() < deadline, "The page stays busy."
            self.page.wait_for_timeout(120)
            quiet = quiet + 1 if idle.count() and not drawing.count() else 0

    def open_tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()
        self.page.wait_for_function(
            "slug => (new URLSearchParams(location.search).get('tab') ?? 'catalog') == slug", arg=OPENINGS[name][0]
        )
        self.settle()

    def sees_opening(self, name):
        """The tab shows a finished picture, whose main figure fits the first screen."""
        _, main, figures = OPENINGS[name]
        expect(self.shown(".bk-Figure")).to_have_count(figures)
        expect(self.shown(".empty")).to_have_count(0)
        expect(self.shown(".headline")).to_have_count(3)
        box = self.card(main).bounding_box()
        assert box["y"] + box["height"] <= 768 and box["x"] + box["width"] <= 1366, box
        self.says("How to read this")

    def shown(self, selector):
        return self.page.locator(selector).locator("visible=true")

    def card(self, name):
        return self.shown(f".card-{name}")

    @property
    def headlines(self):
        return self.shown(".headlines")

    @property
    def sidebar(self):
        return self.page.locator("nav")

    @property
    def notices(self):
        return self.page.locator(".notice-stack")

    def says(self, text, within=None):
        expect((within or self.page).get_by_text(text).locator("visible=true").first).to_be_visible()

    @property
    def query(self):
        return {name: values[0] for name, values in parse_qs(self.page.evaluate("location.search")[1:]).items()}

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).locator("visible=true").click()

    def choose(self, label, option):
        self.shown(f".MuiFormControl-root:has(label:text-is('{label}'))").get_by_role("combobox").click()
        self.page.locator(".MuiMenuItem-root").get_by_text(option, exact=True).click()

    def type(self, label, text):
        box = self.page.get_by_role("textbox", name=label, exact=True).locator("visible=true")
        box.fill(text)
        box.press("Enter")

    def slider(self, label):
        return self.shown(f".MuiFormControl-root:has-text('{label}')").get_by_role("slider").first

    def upload(self, path, button="Upload"):
        with self.page.expect_file_chooser() as chooser:
            self.shown(f"label:has-text('{button}')").first.click()
        chooser.value.set_files(path)

    def download(self, button):
        with self.page.expect_download() as download:
            self.press(button)
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()

    @contextmanager
    def changing(self, locator):
        """The text of `locator` must change through what the block does."""
        before = locator.text_content()
        yield
        expect(locator).not_to_have_text(before)
        self.settle()

    def figure(self, card, script):
        """Runs `script` with the card's Bokeh `view` and `figure`."""
        return self.card(card).locator(".bk-Figure").evaluate(_FIGURE, script)

    def bounds(self, card):
        return self.figure(card, "return [figure.x_range, figure.y_range].flatMap((range) => [range.start, range.end])")

    def circles(self, card, column):
        """A column of the events that the card draws."""
        return self.figure(
            card, f"return [...figure.renderers.find((r) => 'edge' in r.data_source.data).data_source.data['{column}']]"
        )

    def pixel(self, card, x, y):
        self.card(card).scroll_into_view_if_needed()
        return self.figure(
            card,
            f"""const box = view.canvas.el.getBoundingClientRect()
            return [box.x + view.frame.x_scale.compute({x}), box.y + view.frame.y_scale.compute({y})]""",
        )

    def click_map(self, longitude, latitude, card="map"):
        from dashboard.plots.mercator import project  # Not at the top, where pytest's main process would wait for it.

        self.page.mouse.click(*self.pixel(card, *map(float, project(longitude, latitude))))
        self.settle()

    def drag(self, card, tool, *points):
        """Drags a tool of the card's toolbar through points in the plot's coordinates."""
        self.card(card).locator(f".bk-tool-icon[class$={tool}]").click()
        first, *others = [self.pixel(card, float(x), float(y)) for x, y in points]
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for point in others:
            self.page.mouse.move(*point, steps=4)
        self.page.mouse.up()
        self.settle()
