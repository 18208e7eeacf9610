"""One daemon's life: listen, run until told to stop, and close."""

import asyncio
import gc
import logging
import os
import signal
import ssl
import time
from collections.abc import Callable, Sequence

import uvloop
from aiohttp import web
from aiohttp.typedefs import Handler

from docd_node.config.file_limit import raise_file_limit
from docd_node.config.node import NodeConfig
from docd_node.errors import InputError, RunError
from docd_node.node.access import Access
from docd_node.node.change_routes import ChangeRoutes
from docd_node.node.driver import Driver, TooLarge
from docd_node.node.gate import Gate
from docd_node.node.link_routes import SESSION, STATUS_OF_REFUSAL, LinkRoutes
from docd_node.node.logs import start_logging
from docd_node.node.reading_routes import NotYet, ReadingRoutes
from docd_node.node.state import JournalFailed
from docd_node.protocol.shapes import Refusal

log = logging.getLogger("docd")

ORPHAN_PATIENCE_S = 10.0
ORPHAN_LINGER_S = 1.0


def run_daemon(
    config: NodeConfig,
    load: Callable[[], NodeConfig],
    lifeline: int | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """Serve until SIGTERM or SIGINT. On each SIGHUP, `load` reads the settings again.

    `lifeline` is a pipe that closes when a launcher dies. `warnings` go to the log and `/status`.
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    start_logging(config.identity, config.log_format)
    raise_file_limit()
    if config.edges:
        # A site makes millions of small objects, which the collector would keep walking.
        gc.set_threshold(200_000, 20)
    # A round is mostly the event loop's own work, and this one takes a quarter off it.
    uvloop.run(_serve(config, load, lifeline, warnings))


async def _serve(
    config: NodeConfig,
    load: Callable[[], NodeConfig],
    lifeline: int | None,
    warnings: Sequence[str],
) -> None:
    driver = Driver(config, warnings)
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, driver.tasks.stop)
    loop.add_signal_handler(signal.SIGHUP, driver.reload, load)
    gate = Gate(driver)
    runner = web.AppRunner(
        _application(driver, gate),
        access_log=None,
        auto_decompress=False,
        keepalive_timeout=75,
        lingering_time=0.5,
        shutdown_timeout=1,
    )
    try:
        await runner.setup()
        driver.open_channels()
        site = web.TCPSite(
            runner,
            config.listen.host,
            config.listen.port,
            ssl_context=_listening_context(driver),
            backlog=1024,
        )
        try:
            await site.start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
            raise RunError(f"cannot listen on {config.listen}: {cause}") from None
        log.info("listening on %s, with %d neighbours", config.listen, len(config.peers))
        if config.insecure and not config.listen.is_loopback:
            log.warning("--insecure: anyone can use a link with no key, or a route with no token")
        assert runner.server is not None
        gate.patrol(runner.server)
        if lifeline is not None:
            driver.tasks.spawn(_outlive_launcher(driver, lifeline))
        driver.start()
        await driver.tasks.stopped
        log.info("stopping")
        driver.participant.save()
    finally:
        for listener in list(runner.sites):
            await listener.stop()
        await driver.close()
        await runner.cleanup()


def _listening_context(driver: Driver) -> ssl.SSLContext | None:
    """A listener keeps its first context, so that one hands each connection to the latest."""

    def use_latest(connection: ssl.SSLObject, *_: object) -> None:
        connection.context = driver.traffic.certificates.listening or connection.context

    if first := driver.traffic.certificates.listening:
        first.sni_callback = use_latest
    return first


def _application(driver: Driver, gate: Gate) -> web.Application:
    access = Access(driver, gate)

    @web.middleware
    async def answer_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if driver.tasks.stopped.done():
                return web.Response(status=503, text="stopping")
            preflight = access.preflight(request)
            return await handler(request) if preflight is None else preflight
        except Refusal as refusal:
            driver.traffic.refuse(refusal, request.get(SESSION), request.remote or "a stranger")
            response = web.Response(status=STATUS_OF_REFUSAL[refusal.reason], text=str(refusal))
            response.force_close()
            return response
        except (InputError, NotYet) as error:
            status = {TooLarge: 413, NotYet: 503}.get(type(error), 400)
            return web.json_response({"error": str(error)}, status=status)
        except JournalFailed as error:
            driver.tasks.stop(error)
            return web.Response(status=503, text="the journal cannot be written")
        except (ConnectionError, web.RequestPayloadError):
            return web.Response(status=503, text="the connection failed")

    application = web.Application(middlewares=[answer_errors])
    application.add_routes(LinkRoutes(driver, gate).routes())
    application.add_routes(ReadingRoutes(driver, access).routes())
    application.add_routes(ChangeRoutes(driver, access).routes())
    application.on_response_prepare.append(access.show_to_origin)
    return application


async def _outlive_launcher(driver: Driver, lifeline: int) -> None:
    """If the launcher dies, finish the run and then stop, so that nothing is left running."""
    loop, orphaned = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(lifeline, orphaned.set)
    await orphaned.wait()
    loop.remove_reader(lifeline)
    log.warning("the launcher is gone; stopping once the run ends or stalls")
    while True:
        await asyncio.sleep(driver.participant.timing.tick)
        idle = time.monotonic() - driver.progressed
        if idle > (ORPHAN_PATIENCE_S if driver.participant.pending else ORPHAN_LINGER_S):
            driver.tasks.stop()
