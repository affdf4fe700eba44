"""Serves the campaign's page on loopback. Nothing on it takes a command."""

import getpass
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Scheduler
from tornado import web
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from amimc.execution.dashboard.page import CampaignPage

LOOPBACK = "127.0.0.1"
STATIC = Path(__file__).parent / "static"


@dataclass(frozen=True)
class Dashboard:
    """A campaign's page, and the port on which it is served."""

    page: CampaignPage
    port: int

    @classmethod
    async def beside(cls, page: CampaignPage, scheduler: Scheduler) -> "Dashboard":
        """Add the page, and Dask's own pages, to a scheduler's web server."""
        routing = scheduler.http_application
        routing.add_handlers(".*", _routes(page, "/status"))
        routing.add_application(web.Application([(".*", _DaskPages, {"scheduler": scheduler})]))
        return cls(page, scheduler.http_server.port)

    @classmethod
    async def alone(cls, page: CampaignPage, dask_link: str) -> tuple["Dashboard", HTTPServer]:
        """Start a server for the page, whose scheduler is elsewhere."""
        server = HTTPServer(web.Application(_routes(page, dask_link or "/campaign")))
        sockets = bind_sockets(0, LOOPBACK)
        server.add_sockets(sockets)
        return cls(page, sockets[0].getsockname()[1]), server

    @property
    def address(self) -> str:
        """The page's URL, on this machine or through `tunnel`."""
        return f"http://{LOOPBACK}:{self.port}/campaign"

    @property
    def tunnel(self) -> str:
        """The command that makes `address` work on the user's own computer."""
        forward = f"{self.port}:{LOOPBACK}:{self.port}"
        return f"ssh -N -L {forward} {_user()}{socket.gethostname()}"


def _user() -> str:
    try:
        return f"{getpass.getuser()}@"
    except (KeyError, OSError):  # A container's user may have no name.
        return ""


def _routes(page: CampaignPage, dask_link: str) -> list[Any]:
    return [
        ("/", web.RedirectHandler, {"url": "/campaign", "permanent": False}),
        ("/campaign/dask", web.RedirectHandler, {"url": dask_link, "permanent": False}),
        ("/campaign/progress", _Progress, {"page": page}),
        ("/campaign()", _Static, {"path": STATIC}),
        (r"/campaign/([\w.]+)", _Static, {"path": STATIC}),
    ]


class _Static(web.StaticFileHandler):
    def parse_url_path(self, url_path: str) -> str:
        return url_path or "campaign.html"

    def set_extra_headers(self, path: str) -> None:
        self.set_header("Content-Security-Policy", "default-src 'self'; img-src data:")
        self.set_header("Cache-Control", "no-cache")


class _Progress(web.RequestHandler):
    def initialize(self, page: CampaignPage) -> None:
        self._page = page

    def get(self) -> None:
        self.write(self._page.to_json())


class _DaskPages(web.RequestHandler):
    """Loads Dask's pages when the first is asked for, since importing Bokeh takes seconds."""

    def initialize(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler

    def get(self) -> None:
        from distributed.dashboard.scheduler import connect

        routing = self._scheduler.http_application
        if self.application in routing.applications:
            routing.applications.remove(self.application)
            connect(routing, self._scheduler.http_server, self._scheduler, prefix="/")
        self.redirect("/" + (self.request.uri or "").lstrip("/\\"))
