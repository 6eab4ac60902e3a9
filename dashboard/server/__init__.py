"""Serves the page: `serve` is `quakelens serve`, and `panel_page` is what `panel serve app.py` shows."""

import errno
import gc
import os
import secrets
import socket
import sys
from functools import cache
from importlib import import_module
from typing import Any

from core import InputError
from dashboard.server import logs
from dashboard.server.options import Options, is_loopback

_OPEN = "Warning: anyone who can reach this server can use it, since it has no log-in. See docs/lab.md."


def serve(options: Options) -> None:
    """Check the options, and serve until told to stop."""
    options.check()

    from bokeh.settings import settings
    from bokeh.util.logconfig import basicConfig
    from tornado.ioloop import PeriodicCallback
    from tornado.process import task_id

    _import_page()
    from dashboard.server import upkeep
    from dashboard.state.visitor_folder import Limits

    Limits.from_environment()  # A mistyped limit stops the start.
    settings.perform_document_validation.set_value(False)  # It checks the same layout for every visitor.
    supervisor = os.getpid()
    server = _listening(options)  # From here on, this runs in each process.
    basicConfig(format=logs.FORMAT, force=True)
    logs.start()
    if not task_id():
        print(f"QuakeLens is at {options.url(server.port)}", file=sys.stderr)
        if options.is_public and not options.has_login:
            print(_OPEN, file=sys.stderr)
        if options.oauth_provider and not options.oauth_users:
            print("Warning: every account of the provider can log in. List yours with --oauth-users.", file=sys.stderr)
        if options.show:
            server.io_loop.add_callback(server.show, "/")
    if options.num_procs > 1:  # Tornado's workers would outlive the process that started them.
        PeriodicCallback(lambda: None if os.getppid() == supervisor else server.io_loop.stop(), 500).start()
    upkeep.start()
    server.run_until_shutdown()
    sys.stdout.flush()
    os._exit(0)  # Without waiting for jobs, whose visitors are gone.


def _import_page() -> None:
    gc.disable()  # The imports make a million objects, and next to no garbage.
    try:
        import_module("dashboard.shell.page")
    finally:
        gc.freeze()
        gc.enable()


def _listening(options: Options) -> Any:
    from panel.io.server import get_server

    from dashboard.server.health import Health
    from dashboard.server.login import login_settings

    login = login_settings(options)
    apps = {"/": _visit, "/app": _visit}  # The second is the address under `panel serve app.py`.
    port = options.port
    try:
        port = port or _free_port(options.address)
        return get_server(
            apps,
            port=port,
            address=options.address,
            websocket_origin=options.origins(port),
            num_procs=options.num_procs,
            prefix=options.path,
            root_path=f"{options.path}/",
            use_xheaders=options.use_xheaders,
            extra_patterns=[("/health", Health)],
            log_function=logs.log_request,
            # Unsigned, a link could name a session, and all who followed it would share one visit.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            check_unused_sessions_milliseconds=3000,
            unused_session_lifetime_milliseconds=60_000,  # A whole class may load the page before the first connects.
            session_token_expiration=900,
            start=False,
            show=False,
            **login,
        )
    except OSError as error:
        remedy = "Choose another with --port." if error.errno == errno.EADDRINUSE else "Check --address and --port."
        raise InputError(f"Cannot listen on {options.address}, port {port}: {error.strerror}. {remedy}") from None


def _visit() -> Any:
    """The page for one visitor."""
    import panel as pn

    from dashboard.server import upkeep
    from dashboard.shell.page import build_page

    end_visit = upkeep.begin_visit()
    pn.state.on_session_destroyed(lambda _: end_visit())
    return build_page()


def _free_port(address: str) -> int:
    with socket.create_server((address, 0), family=socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
        return int(probe.getsockname()[1])


def panel_page() -> Any:
    """The page, with those of `serve`'s precautions that can still be taken once Panel has started the server."""
    import panel as pn

    from dashboard.server import upkeep
    from dashboard.server.login import is_mistyped_file

    context = pn.state.curdoc and pn.state.curdoc.session_context
    if not (context and context.server_context):  # A notebook, or `--warm` before the processes have forked.
        return _visit()
    logs.start()
    if is_mistyped_file(pn.config.basic_auth):
        logs.logger.error("--basic-auth names a file that does not exist. Panel takes that name as the password.")
        return pn.pane.Str("This server's log-in is set up wrongly. Its log says how.")
    host = context.request.host_name.strip("[]")
    if not pn.state.user and not (is_loopback(context.request.remote_ip) and is_loopback(host)):
        _warn_once()
    upkeep.start()
    try:
        return _visit()
    except Exception:
        logs.logger.exception("The page could not be built")  # Panel's own account of it quotes the message.
        raise


@cache
def _warn_once() -> None:
    logs.logger.warning(_OPEN.removeprefix("Warning: "))
