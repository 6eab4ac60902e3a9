"""Puts the page together for one visitor."""

import warnings

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from core._base.bundled import bundled_path
from dashboard.framework import controls
from dashboard.framework.message_order import answer
from dashboard.framework.panel_internals import keep_styles_local
from dashboard.plots import colors
from dashboard.shell import sidebar
from dashboard.shell.notices import Notices
from dashboard.shell.themes import THEMES, Dresser
from dashboard.shell.visit import Visit

# BokehJS counts what the server has just sent as new, and so spells it out in its next message. That does no harm.
warnings.filterwarnings("ignore", "reference already known")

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
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
    visit = Visit(query, user=pn.state.user or "")
    page = page_of(visit)
    pn.state.onload(lambda: visit.jobs.soon(visit.start))
    pn.state.on_session_destroyed(lambda _: visit.jobs.close())
    return page


def page_of(visit: Visit) -> pmui.Page:
    logo, look = bundled_path("assets/logo.svg"), visit.look

    def list_lessons() -> None:
        sandbox = controls.button("Open the sandbox", visit.chooser.open_sandbox, icon="science")
        visit.guide.show_list([sandbox, controls.control(look, "present", width=190)])

    lessons = controls.button(
        "Lessons", list_lessons, icon="school", variant="text", align="center", sx={"color": "white"}
    )
    sheets = visit.missing.sheet.layout, visit.chooser.sheet.layout
    floating = visit.jobs.status, Notices(visit.state), Dresser(look), visit.history
    page = pmui.Page(
        title="QuakeLens",
        logo=logo,
        favicon=logo,
        site_url="",
        header=[_tab_menu(visit), lessons],
        sidebar=[visit.side_layout],
        main=[controls.column(visit.guide.layout, *sheets, *visit.places.values(), *floating, gap=0)],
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


def _tab_menu(visit: Visit) -> pmui.TabMenu:
    state, slugs = visit.state, list(visit.workspace.tabs)
    menu = pmui.TabMenu(
        items=[tab.title for tab in visit.workspace.tabs.values()],
        active=slugs.index(state.tab),
        variant="scrollable",
        sx=_MENU_STYLE,
        margin=(0, 0, 0, 14),
        sizing_mode="stretch_width",
        styles={"min-width": "0"},
    )
    menu.param.watch(answer(lambda event: setattr(state, "tab", slugs[event.new])), "active")
    state.param.watch(lambda event: setattr(menu, "active", slugs.index(event.new)), "tab")
    return menu
