"""Voilà for one person: on this computer, behind a token, and with no kernel left behind."""

import logging
import secrets
from pathlib import Path
from typing import Any

from voila.app import Voila
from voila.tornado.handler import TornadoVoilaHandler

# A tab ends its own kernel as it closes, unless it crashed or had not yet loaded. An open tab's is kept.
_ABANDONED_SECONDS = 60
_NO_TOKEN = (
    "This address does not open the form. Use the whole address that the terminal shows, with its token. "
    "The token is new each time that the form is started."
)


class _Page(TornadoVoilaHandler):  # type: ignore[misc]
    """Each visit starts a kernel. A cookie is not enough for that: another page can have it sent."""

    async def get(self, path: str | None = None) -> None:
        if self.token_authenticated:
            await super().get(path)
        else:
            self.set_status(403)
            self.finish(_NO_TOKEN)


class PrivateVoila(Voila):  # type: ignore[misc]
    def __init__(self, notebook: Path) -> None:
        super().__init__(
            notebook_path=str(notebook),
            ip="127.0.0.1",
            token=secrets.token_hex(24),
            tornado_settings={"allow_remote_access": False, "ws_ping_interval": 0},  # no proxy to keep awake
            config_file_paths=[],  # settings for other dashboards must not open this one to the network
            log_level="ERROR",
        )
        self.config.KernelManager.transport_encryption = "auto"
        self.config.MappingKernelManager.cull_idle_timeout = _ABANDONED_SECONDS
        self.config.MappingKernelManager.cull_interval = max(_ABANDONED_SECONDS // 4, 1)
        logging.getLogger("tornado").setLevel(logging.ERROR)  # a tab from an earlier run keeps knocking

    @property
    def address(self) -> str:
        return f"{self.connection_url}?token={self.token}"

    def init_handlers(self) -> list[tuple[Any, ...]]:
        return [
            (pattern, _Page if handler is TornadoVoilaHandler else handler, *settings)
            for pattern, handler, *settings in super().init_handlers()
        ]
