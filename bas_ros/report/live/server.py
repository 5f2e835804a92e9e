"""The live page's HTTP server. It has no thread: it runs only inside `serve_for`, and never waits for a browser.

A browser asks for one frame at a time, so a slow one gets fewer frames and nothing piles up for it.
"""

from __future__ import annotations

import asyncio
import logging
import socket
import time

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from bas_ros.errors import InputError
from bas_ros.report.live.access import Access
from bas_ros.report.live.handlers import ROUTES, Site, Unknown
from bas_ros.report.live.interface import Controls, Snapshot

LOOPBACK = "127.0.0.1"
MOST_BODY_BYTES = 1024  # a command takes about 150
MOST_HEADER_BYTES = 16_384  # a browser adds the cookies of every other server on this host
IDLE_TIMEOUT = 10.0  # s for a connection to bring a whole request


class LiveServer:
    """Listens from when it is made, so that a port in use is reported before anything else starts.

    Attributes:
        url: The page's address, with its token.
    """

    def __init__(self, address: str = LOOPBACK, port: int = 0) -> None:
        try:
            self._sockets = bind_sockets(port, address or LOOPBACK)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot listen on {address}, port {port}: {cause}; choose another") from None
        bound, port = self._sockets[0].getsockname()[:2]
        name = socket.gethostname() if bound in ("0.0.0.0", "::") else f"[{bound}]" if ":" in bound else bound
        self._access = Access(address or LOOPBACK)
        self.url = f"http://{name}:{port}/?token={self._access.token}"
        self._loop = asyncio.new_event_loop()
        self._site: Site | None = None
        self._http: HTTPServer | None = None

    def __enter__(self) -> LiveServer:
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.run_until_complete(self._shut_down())
        self._loop.close()

    def start(self, first: Snapshot, controls: Controls | None) -> None:
        """Without `controls` the page can only watch."""
        self._loop.run_until_complete(self._start(first, controls))

    def show(self, snapshot: Snapshot) -> None:
        if self._site:
            self._site.show(snapshot, time.monotonic())

    def serve_for(self, seconds: float) -> None:
        self._loop.run_until_complete(asyncio.sleep(seconds))

    async def _start(self, first: Snapshot, controls: Controls | None) -> None:
        logging.getLogger("tornado").setLevel(logging.ERROR)  # its warnings quote requests, and so the token
        self._site = Site(self._access, first, controls)
        arguments = {"site": self._site}
        application = Application(
            [(path, handler, arguments) for path, handler in ROUTES.items()],
            default_handler_class=Unknown,
            default_handler_args=arguments,
            log_function=lambda _: None,
        )
        self._http = HTTPServer(
            application,
            max_body_size=MOST_BODY_BYTES,
            max_header_size=MOST_HEADER_BYTES,
            idle_connection_timeout=IDLE_TIMEOUT,
            body_timeout=IDLE_TIMEOUT,
        )
        self._http.add_sockets(self._sockets)

    async def _shut_down(self) -> None:
        if self._http and self._site:
            self._http.stop()
            self._site.news.notify_all()
            await self._http.close_all_connections()
            await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)
        for listener in self._sockets:
            listener.close()
