"""Who may call the operator's routes: the two tokens, and the origins of pages in browsers."""

from hmac import compare_digest

from aiohttp import web

from docd_node.node.driver import Driver
from docd_node.node.gate import Gate
from docd_node.node.query import IGNORED_HEADER, TOKEN_PARAMETER
from docd_node.protocol.shapes import Refusal


class Access:
    """It asks the driver for the settings each time, since SIGHUP changes them."""

    def __init__(self, driver: Driver, gate: Gate) -> None:
        self._driver, self._gate = driver, gate

    def may_read(self, request: web.Request) -> bool:
        config, given = self._driver.config, _bearer(request)
        if config.token is None or _same(given, config.token):
            return True
        # A browser's EventSource can send no header. Addresses end up in logs, so only the token
        # that cannot change anything is taken there.
        return _same(given or request.query.get(TOKEN_PARAMETER, ""), config.read_token)

    def check_reader(self, request: web.Request) -> None:
        if not self.may_read(request):
            raise Refusal("token", "the token is missing or wrong")
        self._gate.trust(request)

    def check_writer(self, request: web.Request) -> None:
        token = self._driver.config.token
        if token is None:
            raise Refusal("token", "changes need a token, and this daemon was started without one")
        self.check_reader(request)
        if not _same(_bearer(request), token):
            raise Refusal("token", "this token can only read")

    def preflight(self, request: web.Request) -> web.Response | None:
        """The answer to a browser that asks whether an allowed page may make a request."""
        if request.method != "OPTIONS" or not self._origin(request):
            return None
        headers = {
            "Access-Control-Allow-Methods": "GET, PATCH",
            "Access-Control-Allow-Headers": "Authorization, Content-Type",
            "Access-Control-Max-Age": "600",
        }
        return web.Response(status=204, headers=headers)

    async def show_to_origin(self, request: web.Request, response: web.StreamResponse) -> None:
        if self._driver.config.allow_origins:
            response.headers["Vary"] = "Origin"
        if origin := self._origin(request):
            response.headers["Access-Control-Allow-Origin"] = origin
            response.headers["Access-Control-Expose-Headers"] = IGNORED_HEADER

    def _origin(self, request: web.Request) -> str | None:
        origin = request.headers.get("Origin")
        return origin if origin in self._driver.config.allow_origins else None


def _bearer(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token if scheme == "Bearer" else ""


def _same(given: str, token: str | None) -> bool:
    return token is not None and given.isascii() and compare_digest(given, token)
