"""One daemon's life: listen, run until told to stop, and close."""

import asyncio
import gc
import logging
import os
import signal
import time
from collections.abc import Sequence

import uvloop
from aiohttp import web
from aiohttp.typedefs import Handler

from docd_node.config.file_limit import raise_file_limit
from docd_node.config.node import NodeConfig
from docd_node.config.tls import tls_context
from docd_node.errors import InputError, RunError
from docd_node.node.driver import Driver
from docd_node.node.gate import Gate
from docd_node.node.link_routes import SESSION, STATUS_OF_REFUSAL, LinkRoutes
from docd_node.node.logs import start_logging
from docd_node.node.operator_routes import OperatorRoutes
from docd_node.node.state import JournalFailed
from docd_node.protocol.shapes import Refusal

log = logging.getLogger("docd")

ORPHAN_PATIENCE_S = 10.0
ORPHAN_LINGER_S = 1.0


def run_daemon(
    config: NodeConfig, lifeline: int | None = None, warnings: Sequence[str] = ()
) -> None:
    """Serve until SIGTERM or SIGINT.

    `lifeline` is a pipe that closes when a launcher dies. `warnings` go to the log and `/status`.
    """
    start_logging(config.identity, config.log_format)
    for warning in warnings:
        log.warning("%s", warning)
    raise_file_limit()
    if config.edges:
        # A site makes millions of small objects, which the collector would keep walking.
        gc.set_threshold(200_000, 20)
    # A round is mostly the event loop's own work, and this one takes a quarter off it.
    uvloop.run(_serve(config, lifeline, warnings))


async def _serve(config: NodeConfig, lifeline: int | None, warnings: Sequence[str]) -> None:
    tls = None
    if config.tls_ca:
        tls = tls_context(config.tls_ca, config.tls_cert, config.tls_key, server=True)
    driver = Driver(config, warnings)
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, driver.tasks.stop)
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
        site = web.TCPSite(runner, *config.listen, ssl_context=tls, backlog=1024)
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


def _application(driver: Driver, gate: Gate) -> web.Application:
    @web.middleware
    async def answer_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if driver.tasks.stopped.done():
                return web.Response(status=503, text="stopping")
            return await handler(request)
        except Refusal as refusal:
            driver.traffic.refuse(refusal, request.get(SESSION), request.remote or "a stranger")
            response = web.Response(status=STATUS_OF_REFUSAL[refusal.reason], text=str(refusal))
            response.force_close()
            return response
        except InputError as error:
            return web.json_response({"error": str(error)}, status=400)
        except JournalFailed as error:
            driver.tasks.stop(error)
            return web.Response(status=503, text="the journal cannot be written")
        except (ConnectionError, web.RequestPayloadError):
            return web.Response(status=503, text="the connection failed")

    application = web.Application(middlewares=[answer_errors])
    application.add_routes(LinkRoutes(driver, gate).routes())
    application.add_routes(OperatorRoutes(driver, gate).routes())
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
