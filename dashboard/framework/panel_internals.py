"""All that QuakeLens assumes about the private and undocumented parts of Panel.

pyproject.toml bounds Panel's version for this module's sake. Raise the bound once test_panel_internals.py passes.
A component's `_esm` is not here: despite its underscore, it is Panel's documented way to give the component a script.
"""

from typing import Any

from bokeh.document import Document
from panel.auth import BasicAuthProvider, BasicLoginHandler
from panel.custom import JSComponent
from panel.io.resources import LOCAL_DIST, use_cdn
from panel.io.state import set_curdoc as set_curdoc


def send_message(component: JSComponent, message: Any) -> None:
    """Send a message that the component's script gets as "msg:custom"."""
    component._send_msg(message)


def keep_styles_local(document: Document) -> None:
    """Have the document take Panel's styles from this server.

    Panel sets this as it sends the HTML. With several processes, another one may build the visit for the websocket,
    and would then take its styles from a CDN.
    """
    if not use_cdn():
        document.template_variables.setdefault("dist_url", LOCAL_DIST)


class LoginForm(BasicLoginHandler):
    """Panel's password form, for a subclass that decides who may log in. As it stands, nobody may."""

    def accepts(self, name: str, password: str) -> bool:
        return False

    def show_again(self, message: str) -> None:
        self.write(self._login_template.render(login_endpoint="/login", errormessage=message))

    def _validate(self, username: str, password: str) -> bool:
        return self.accepts(username, password)


class FormProvider(BasicAuthProvider):
    """Panel's password log-in, with our own form."""

    def __init__(self, form: type[LoginForm], **pages: Any) -> None:
        self._form = form
        super().__init__(**pages)

    @property
    def login_handler(self) -> type[LoginForm]:
        self._form._login_template = self._login_template
        return self._form
