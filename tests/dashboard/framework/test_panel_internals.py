"""These fail if Panel no longer works as dashboard/framework/panel_internals.py assumes."""

import asyncio

import panel as pn
from bokeh.document import Document
from bokeh.models import ImportedStyleSheet
from tornado.httpclient import AsyncHTTPClient
from tornado.httpserver import HTTPServer
from tornado.testing import bind_unused_port
from tornado.web import Application

from core._base.bundled import bundled_path
from dashboard.framework.components import Script
from dashboard.framework.panel_internals import FormProvider, LoginForm, send_message, set_curdoc
from dashboard.shell.page import build_page


def test_a_visit_that_another_process_builds_takes_no_style_from_outside():
    with set_curdoc(document := Document()):  # It has sent no HTML, as when only the websocket reaches a process.
        build_page().server_doc(document)
    urls = [sheet.url for sheet in document.select({"type": ImportedStyleSheet})]
    assert urls and [url for url in urls if "//" in url] == []


def test_the_current_document_is_set_for_a_block_only():
    before = pn.state.curdoc
    with set_curdoc(document := Document()):
        assert pn.state.curdoc is document
    assert pn.state.curdoc is before


def test_a_message_to_a_component_becomes_an_event_of_its_document():
    component, document, events = Script(text=""), Document(), []
    with set_curdoc(document):
        component.server_doc(document)
        document.on_change(events.append)
        send_message(component, "hello")
    assert [event.msg_data.data for event in events] == ["hello"]


def test_panel_asks_our_form_who_may_log_in_and_the_form_shows_our_page():
    class Form(LoginForm):
        def accepts(self, name, password):
            return (name, password) == ("student", "right")

        def get(self):
            self.show_again("Try once more.")

    provider = FormProvider(Form, login_template=bundled_path("assets/login.html"))

    async def replies():
        socket, port = bind_unused_port()
        server = HTTPServer(Application([("/login", provider.login_handler)], cookie_secret="secret"))
        server.add_socket(socket)
        asked = [{"method": "POST", "body": f"username=student&password={word}"} for word in ("right", "wrong")]
        fetch, options = AsyncHTTPClient().fetch, {"follow_redirects": False, "raise_error": False}
        try:
            return [await fetch(f"http://127.0.0.1:{port}/login", **options, **more) for more in (*asked, {})]
        finally:
            server.stop()

    right, wrong, form = asyncio.run(replies())
    cookies = [reply.headers.get_list("Set-Cookie") for reply in (right, wrong)]
    logged_in = [any(cookie.startswith("user=") for cookie in each) for each in cookies]
    assert logged_in == [True, False]
    assert b"Try once more." in form.body and b"QuakeLens" in form.body
