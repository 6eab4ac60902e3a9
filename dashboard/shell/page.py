"""Puts the page together for one visitor."""

from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from core import InputError
from core._base.bundled import bundled_path
from dashboard.framework import controls
from dashboard.framework.jobs import Jobs
from dashboard.framework.message_order import answer
from dashboard.framework.panel_internals import keep_styles_local
from dashboard.intake import Chooser
from dashboard.lessons.guide import Guide, Place
from dashboard.lessons.text import bundled_lessons
from dashboard.plots import colors
from dashboard.shell import sidebar
from dashboard.shell.notices import Notices
from dashboard.shell.themes import THEMES, Dresser, Look
from dashboard.state.catalog_sources import BUNDLED, DOWNLOAD, UPLOAD, Source
from dashboard.state.links import apply_query, settings_in, source_in, to_query
from dashboard.state.read_options import ReadOptions
from dashboard.state.visitor import State
from dashboard.studies.menu import StudyMenu
from dashboard.studies.workspace import Workspace

_PAGE_STYLE = {
    "& .header": {"boxShadow": "none", "background": colors.ACCENT},
    "& .header .MuiToolbar-root, & .main .MuiToolbar-root": {"minHeight": "48px", "height": "48px", "margin": 0},
    "& .MuiDrawer-paper > .MuiToolbar-root": {"minHeight": "48px", "height": "48px", "margin": 0},
    "& .header .MuiToolbar-root > .MuiBox-root": {"minWidth": 0},  # The tabs scroll, and leave the buttons in view.
    "& .header .MuiIconButton-root": {"color": "white"},
    "& .title": {"fontSize": "19px"},
    "@media (max-width: 1100px)": {"& .title": {"display": "none"}},
    "& .logo": {"height": "28px !important"},
    "& .main": {"backgroundColor": "var(--ground)", "minWidth": 0},
}
# Narrow enough for nine titles at 1366 px.
_MENU_STYLE = {
    "& .MuiTab-root": {"color": "#cfe0ee", "minWidth": 0, "padding": "0 10px", "fontSize": "13.5px"},
    "& .MuiTab-root.Mui-selected, & .MuiTabs-scrollButtons": {"color": "white"},
    "& .MuiTab-root.Mui-focusVisible": {"outline": "2px solid white", "outlineOffset": "-5px"},
    "& .MuiTabs-indicator": {"backgroundColor": "#ffc24b", "height": "3px"},
}


def build_page() -> pmui.Page:
    """The whole page, set up as the visitor's URL says."""
    pn.extension("tabulator", browser_info=False)
    if pn.state.curdoc:
        keep_styles_local(pn.state.curdoc)
    return _Visit(
        {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
    ).page


def _with_lesson(query: dict[str, str]) -> dict[str, str]:
    """A link to a lesson opens on its step, so that no other tab is built first."""
    if (lesson := query.get("lesson")) is None or lesson not in bundled_lessons():
        return query
    steps, count = bundled_lessons()[lesson].steps, settings_in(query, [Place()])[0].get("step", 1)
    return steps[min(count, len(steps)) - 1].view | query


class _Visit:
    def __init__(self, query: dict[str, str]) -> None:
        self.query = query = _with_lesson(query)
        self.state = state = State()
        self.jobs = jobs = Jobs(partial(setattr, state, "message"))
        self.workspace = workspace = Workspace(state, jobs)
        self.look = Look()
        self.chooser = Chooser(state, jobs)
        self.studies = StudyMenu(workspace, jobs, self.chooser.sheet)
        self.chooser.is_taken = self.studies.takes
        self.guide = Guide(workspace, jobs, self.chooser.sheet)
        self.side = sidebar.Sidebar(state, jobs)
        self.location = pn.state.location
        # A place for each tab from the start, since adding one would lay out all the others again.
        self.places = {slug: controls.column(visible=False, margin=(10, 14, 20, 14)) for slug in workspace.tabs}

        state.tab = query["tab"] if query.get("tab") in workspace.tabs else state.tab
        self.is_slow = query.get("catalog", "isc") not in BUNDLED
        if self.is_slow:
            self.look.param.update(settings_in(query, [self.look])[0])
        else:
            self._follow_link(None)
        self.menu = pmui.TabMenu(
            items=[tab.title for tab in workspace.tabs.values()],
            active=list(workspace.tabs).index(state.tab),
            variant="scrollable",
            sx=_MENU_STYLE,
            margin=(0, 0, 0, 14),
            sizing_mode="stretch_width",
            styles={"min-width": "0"},
        )
        self._lay_out()
        self.page = self._page()
        pn.state.onload(lambda: jobs.soon(self._start))
        pn.state.on_session_destroyed(lambda _: jobs.close())

    def _page(self) -> pmui.Page:
        logo, look = bundled_path("assets/logo.svg"), self.look
        lessons = controls.button(
            "Lessons", self._list_lessons, icon="school", variant="text", align="center", sx={"color": "white"}
        )
        floating = self.jobs.status, Notices(self.state), Dresser(look)
        main = (self.guide.layout, self.chooser.sheet.layout, *self.places.values(), *floating)
        page = pmui.Page(
            title="QuakeLens",
            logo=logo,
            favicon=logo,
            site_url="",
            header=[self.menu, lessons],
            sidebar=[self.side.build(self.chooser, self.studies.build)],
            main=[controls.column(*main, gap=0)],
            sidebar_width=sidebar.WIDTH,
            sidebar_open=not look.present,
            sidebar_resizable=False,
            busy_indicator=None,
            dark_theme=look.dark,
            theme_config=THEMES,
            sx=_PAGE_STYLE,
        )
        page.param.watch(answer(lambda event: setattr(look, "dark", event.new)), "dark_theme")
        look.param.watch(lambda event: setattr(page, "dark_theme", event.new), "dark")
        look.param.watch(lambda event: setattr(page, "sidebar_open", not event.new), "present")
        # The page follows a flag that every visitor's callbacks flip, and each flip walks its whole document.
        with edit_readonly(page):
            page.busy = False
        return page

    def _follow_link(self, source: Source | InputError | None) -> None:
        apply_query(self.query, self.state, [*self.workspace.options, self.look], source)

    def _start(self) -> None:
        self.menu.param.watch(answer(lambda event: setattr(self.state, "tab", list(self.places)[event.new])), "active")
        if self.is_slow:
            self.jobs.start("Reading the catalog", partial(source_in, self.query), self._begin)
        else:
            self._begin(None)

    def _begin(self, source: Source | InputError | None) -> None:
        if source is not None:
            self._follow_link(source)
        if (name := self.query.get("catalog", "")) in (UPLOAD, DOWNLOAD):
            self.chooser.ask_for(
                name, self.query.get("file", ""), ReadOptions.from_query(self.query), then=self._follow_link
            )
        self.side.set_shown(True)
        self._open_tab()
        self.state.param.watch(self._open_tab, "tab")
        self.state.param.watch(self._write_link, ["source", "pick", "tab"])
        for group in (*self.workspace.groups, self.look, self.guide.options):
            group.param.watch(self._write_link, group.names())
        if lesson := self.query.get("lesson"):
            self.guide.begin(lesson, settings_in(self.query, [self.guide.options])[0].get("step", 1))

    def _lay_out(self) -> None:
        for slug, place in self.places.items():
            place.visible = slug == self.state.tab
            if place.visible and not len(place):
                place.append(self.workspace.tabs[slug].build())

    def _open_tab(self, *_: Any) -> None:
        self.menu.active = list(self.places).index(self.state.tab)
        self.workspace.opened.add(self.state.tab)
        self._lay_out()
        for slug, tab in self.workspace.tabs.items():
            tab.set_shown(slug == self.state.tab)

    def _write_link(self, *_: Any) -> None:
        self.location.search = to_query(self.state, [*self.workspace.options, self.look, self.guide.options])

    def _list_lessons(self) -> None:
        sandbox = controls.button("Open the sandbox", self.chooser.open_sandbox, icon="science")
        self.guide.show_list([sandbox, controls.control(self.look, "present", width=190)])
