"""Serve the form as a page of its own, with Voilà."""

import os
import signal
import sys
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path

# Holds the form's notebook, and is laid out as a Jupyter data folder so that Voilà finds its template.
_SERVED = Path(__file__).parent.with_name("_served")
_NEEDED = ("voila", "anywidget", "ipykernel", "matplotlib", "python_calamine")
_WHAT_TO_INSTALL = """The form needs the extra "form", and {missing} is missing. To install it, run

    {python} -m pip install "allee-lib[form]"

With pipx or uvx, name the package as "allee-lib[form] @ SOURCE", where SOURCE is its wheel or git URL."""


def _announce(address: str) -> None:
    print(f"The form is at {address} (on this computer only). Press Ctrl-C to stop it.", flush=True)
    # Some browsers do not return until they are closed.
    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()


def _stop(*_: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second Ctrl-C must not cut short the kernels' shutdown
    raise KeyboardInterrupt


def serve_form() -> int:
    """Open the form in the browser and serve it until Ctrl-C. Returns the command's exit status."""
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        print(_WHAT_TO_INSTALL.format(missing=missing[0], python=sys.executable), file=sys.stderr)
        return 2
    from tornado.ioloop import PeriodicCallback

    from .private_voila import PrivateVoila

    os.environ["JUPYTER_PATH"] = str(_SERVED)
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # the user's own "python3" kernel may lack this library
    server = PrivateVoila(_SERVED / "form.ipynb")
    server.launch_browser = lambda: _announce(server.address)  # Voilà calls it once it has a port
    server.initialize([])
    signal.signal(signal.SIGINT, _stop)
    PeriodicCallback(lambda: None, 500).start()  # Windows notices Ctrl-C only when the server wakes
    server.start()
    return 0
