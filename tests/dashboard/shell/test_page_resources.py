from bokeh.document import Document
from bokeh.models import ImportedStyleSheet
from panel.io.state import set_curdoc

from dashboard.shell.page import build_page


def test_a_visit_that_another_process_builds_takes_no_style_from_outside():
    with set_curdoc(document := Document()):  # It has sent no HTML, as when only the websocket reaches a process.
        build_page().server_doc(document)
    urls = [sheet.url for sheet in document.select({"type": ImportedStyleSheet})]
    assert urls and [url for url in urls if "//" in url] == []
