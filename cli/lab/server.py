"""Serves the page: Solara's application, without its telemetry and its proxy for assets."""

import atexit
import errno
import os
import shutil
import socket
import tempfile
import warnings
from collections.abc import Callable
from importlib import import_module, metadata
from typing import Any

from ...mechanisms import InputError
from .choices import Controls
from .guards import HOST, LocalOnly, offline, screened

#: Tried first, so that the address stays the same from one day to the next.
USUAL_PORT = 8750
_EXTRA = ("solara", "solara-assets", "ipyvue", "ipyvuetify", "altair")
#: Solara reads its settings as it is imported.
_SETTINGS = {
    "SOLARA_APP": f"{__package__}.page",
    "SOLARA_MODE": "production",  # in development it reports to its makers' site
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    "SOLARA_ASSETS_PROXY": "True",  # so the page asks this server for assets, and no CDN
    "SOLARA_CHECK_HOOKS": "off",  # or it warns of Mesa's components
    "SOLARA_ROOT_PATH": "",
    "SOLARA_SERVER_HTTP_GZIP": "False",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_TITLE": "burnlab lab",
}
_UNNEEDED_ROUTES = ("/resourcez", "/_solara/api/evict/{kernel_id}", "/static/public")
#: Seconds that Ctrl-C waits for a round in progress.
_GRACE = 2


def check_extra() -> None:
    """Raise `InputError`, with what to install, unless the extra `lab` is there."""
    try:
        versions = {name: metadata.version(name) for name in _EXTRA}
    except metadata.PackageNotFoundError as error:
        problem = f"{error.name} is not installed"
    else:
        # The installed assets lack the script for Vue 3.
        late = [name for name in ("ipyvue", "ipyvuetify") if int(versions[name].split(".")[0]) >= 3]
        if not late:
            return
        problem = f"{late[0]} {versions[late[0]]} is too new for it"
    fix = 'pip install "burnlab[lab]", or in a copy of the source, pip install ".[lab]"'
    raise InputError(f"the page needs the extra lab, and {problem}. Run {fix}")


def listen(port: int | None = None) -> socket.socket:
    """A socket that listens on 127.0.0.1.

    Args:
        port: The port, where 0 means any. By default it is 8750, or any if that is taken.

    Returns:
        The socket, for `serve`.

    Example:
        >>> with listen(0) as listener:
        ...     listener.getsockname()[0]
        '127.0.0.1'
    """
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        state = "is in use" if error.errno == errno.EADDRINUSE else "is not open to this user"
        raise InputError(f"port {port} {state}. Choose another, or leave --port out.") from None


def serve(controls: Controls, listener: socket.socket, ready: Callable[[str], None]) -> None:
    """Serve the page until the process is interrupted. A process can do this once.

    Args:
        controls: The scenario, with what can be chosen about it.
        listener: From `listen`.
        ready: Called with the page's address, once it can be opened.
    """
    port = listener.getsockname()[1]
    home = tempfile.mkdtemp()  # for what Solara and IPython would leave in the user's own
    atexit.register(shutil.rmtree, home, ignore_errors=True)  # IPython writes there as it exits
    with offline():
        for name in [name for name in os.environ if name.upper().startswith("SOLARA_")]:
            del os.environ[name]
        os.environ.update(_SETTINGS, SOLARA_HOME=home, IPYTHONDIR=home)
        app = LocalOnly(_application(controls), port)

        import uvicorn

        options = {"log_level": "warning", "proxy_headers": False, "loop": "asyncio"}
        config = uvicorn.Config(app, timeout_graceful_shutdown=_GRACE, **options)
        ready(f"http://{HOST}:{port}/")  # the socket holds a request until the server takes it
        uvicorn.Server(config).run([listener])


def _application(controls: Controls) -> Any:
    from solara.server import cdn_helper, kernel_context, server, settings
    from solara.server import starlette as solara
    from starlette.applications import Starlette
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    # Solara's own route for assets downloads whatever the browser names and the folder lacks.
    assets = Mount(
        f"/{cdn_helper.cdn_url_path}", StaticFiles(directory=settings.assets.proxy_cache_dir)
    )
    dropped = (*_UNNEEDED_ROUTES, assets.path)
    routes = [assets, *(route for route in solara.routes if route.path not in dropped)]

    act = server.process_kernel_messages

    def act_if_allowed(kernel: Any, message: Any) -> Any:
        """Returns whether the page's session goes on."""
        allowed = screened(message, kernel_context.get_current_context().widgets)
        return True if allowed is None else act(kernel, allowed)

    server.process_kernel_messages = act_if_allowed
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # it is about embedded pages
    with kernel_context.create_dummy_context():  # Mesa makes a reactive variable as it is imported
        import_module(".page", __package__).show(controls)
    return Starlette(routes=routes, lifespan=solara.lifespan)
