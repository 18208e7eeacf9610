"""The daemon's settings: one table serves TOML keys, DOCD_* variables and flags."""

import difflib
import json
import math
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from docd_node.config.address import Address, Url
from docd_node.errors import InputError
from docd_node.methods import METHODS
from docd_node.protocol.ids import VertexId, parse_id, show_id

CONFIG_VERSION = 1
MAX_CONFIG_BYTES = 64 * 2**20
MIN_SECRET_LENGTH = 16
NO_ADDRESS = "none"
TRANSPORTS = ("websocket", "post")


def vertex_id(value: object) -> VertexId:
    if type(value) not in (int, str):
        raise InputError(f"expected a vertex id, not {value!r}")
    return parse_id(str(value))


def text(value: object) -> str:
    if not isinstance(value, str) or not value.isprintable():
        raise InputError(f"expected one line of text, not {value!r}")
    return value


def address(value: object) -> Address:
    return Address.parse(text(value))


def remote_address(value: object) -> Address | Url:
    return Url.parse(text(value)) if "://" in text(value) else address(value)


def peer_address(value: object) -> Address | Url | None:
    """A peer's address, or None for the word `none`: a peer that is not dialled, and must call."""
    return None if value == NO_ADDRESS else remote_address(value)


def origins(value: object) -> tuple[str, ...]:
    """A list, or text split by commas or spaces. Each is put as a browser would send it."""
    listed = value if isinstance(value, list | tuple) else text(value).replace(",", " ").split()
    found = [text(each).lower().removesuffix("/") for each in listed]
    for each in found:
        if not re.fullmatch(r"https?://([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?", each):
            raise InputError(f"{each!r} is not an origin, such as https://app.example.org:8443")
    return tuple(each.removesuffix(":443" if "s://" in each else ":80") for each in found)


def path(value: object) -> Path:
    return value if isinstance(value, Path) else Path(text(value))


def secret(value: object) -> str:
    # The value is never echoed, since errors end up in logs.
    if not isinstance(value, str) or not re.fullmatch(rf"[!-~]{{{MIN_SECRET_LENGTH},1024}}", value):
        raise InputError(f"a secret is {MIN_SECRET_LENGTH} to 1024 ASCII characters, with no space")
    return value


def _float_or_nan(value: object) -> float:
    try:
        return float(str(value))
    except ValueError:
        return math.nan


def number(low: float, high: float = 1e9) -> Callable[[object], float]:
    def parse(value: object) -> float:
        parsed = _float_or_nan(value)
        if not low <= parsed <= high:
            bounds = f"at least {low:g}" if high == 1e9 else f"from {low:g} to {high:g}"
            raise InputError(f"expected a number {bounds}, not {value!r}")
        return parsed

    return parse


def weight(value: object) -> float:
    parsed = _float_or_nan(value)
    if not 0 < parsed < math.inf:
        raise InputError(f"a weight is a number above zero, not {value!r:.80}")
    return parsed


def whole_number(value: object) -> int:
    if not re.fullmatch(r"[0-9]{1,19}", str(value)):
        raise InputError(f"expected a whole number, not {value!r}")
    return int(str(value))


def timeout(value: object) -> float | None:
    try:
        return None if value == "never" else number(0.5)(value)
    except InputError:
        raise InputError(f"expected seconds (0.5 or more) or 'never', not {value!r}") from None


def switch(value: object) -> bool:
    word = choice("true", "false", "1", "0", "yes", "no")(str(value).lower())
    return word in ("true", "1", "yes")


def choice(*words: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if value not in words:
            raise InputError(f"expected one of {', '.join(words)}, not {value!r}")
        return str(value)

    return parse


def by_peer(parse: Callable[[object], Any]) -> Callable[[object], dict[VertexId, Any]]:
    """Make a parser of one value for each vertex id.

    It takes a table, a list of ID=VALUE, or text: a JSON object, or ID=VALUE split by commas or
    spaces.
    """

    def parse_all(value: object) -> dict[VertexId, Any]:
        if isinstance(value, str):
            try:
                value = json.loads(value) if value[:1] == "{" else value.replace(",", " ").split()
            except (ValueError, RecursionError):
                raise InputError("not a valid JSON object") from None
        if isinstance(value, dict):
            pairs = list(value.items())
        elif isinstance(value, list) and all(isinstance(e, str) and "=" in e for e in value):
            # Ids may hold an equals sign and addresses may not; keys may end in one.
            pairs = [e.split("=", 1) if parse is secret else e.rsplit("=", 1) for e in value]
        else:
            word = "KEY" if parse is secret else "WEIGHT" if parse is weight else "HOST:PORT"
            raise InputError(f"expected ID={word} for each")
        table: dict[VertexId, Any] = {}
        for name, entry in pairs:
            peer, parsed = vertex_id(name), parse(entry)
            if table.setdefault(peer, parsed) != parsed:
                raise InputError(f"vertex {show_id(peer)} is listed twice, differently")
        return table

    return parse_all


class Setting(NamedTuple):
    parse: Callable[[object], Any]
    metavar: str = ""
    help: str = ""
    """The flag's help. A setting with none gets no flag, which keeps secrets off command lines."""


SETTINGS = {
    "id": Setting(vertex_id, "ID", "this vertex's id, or with --edges this site's name"),
    "listen": Setting(address, "HOST:PORT", "where to listen (default 127.0.0.1:7400)"),
    "peers": Setting(by_peer(peer_address)),
    "keys": Setting(by_peer(secret)),
    "weights": Setting(by_peer(weight)),
    "edges": Setting(path, "FILE", "run a site that holds the vertices and edges in this CSV file"),
    "site_protocol": Setting(
        lambda value: int(choice("1", "2")(str(value))),
        "1|2",
        "what sites under mdl2 speak: 2 is far quicker and tells less, and needs numba",
    ),
    "max_memory": Setting(
        whole_number, "MIB", "a site refuses edges beyond this (default: all that it may use)"
    ),
    "token": Setting(secret),
    "read_token": Setting(secret),
    "allow_origins": Setting(origins, "ORIGIN,...", "let web pages from these call the daemon"),
    "method": Setting(choice(*METHODS)),
    "seed": Setting(whole_number),
    "resolution": Setting(number(0)),
    "run": Setting(text, "NAME", "a name that all peers must share, to keep networks apart"),
    "transport": Setting(
        choice(*TRANSPORTS), "websocket|post", "upgrade links to WebSockets (default), or only POST"
    ),
    "state_dir": Setting(path, "DIR", "keep a journal here, and resume from it after a crash"),
    "fsync": Setting(switch, "true|false", "make the journal survive power loss (default true)"),
    "salvage": Setting(switch, "", "if a site's journal is damaged, keep what can still be read"),
    "reset_links": Setting(switch, "", "forget the journal's changes of links"),
    "failure_timeout": Setting(
        timeout, "SECONDS|never", "drop a neighbour after this much silence (default 30)"
    ),
    "startup_timeout": Setting(
        timeout, "SECONDS|never", "drop a neighbour that has never been seen (default never)"
    ),
    "retry_interval": Setting(number(0.01), "SECONDS", "resend after this long (default 1)"),
    "settle_time": Setting(
        number(0.01), "SECONDS", "take changes this close together as one (default 0.5)"
    ),
    "insecure": Setting(switch, "", "listen beyond loopback even without keys and a token"),
    "tls_cert": Setting(path, "FILE", "this vertex's certificate; turns TLS on"),
    "tls_key": Setting(path, "FILE", "the certificate's private key"),
    "tls_ca": Setting(path, "FILE", "the authority that peers' certificates are checked against"),
    "proxy_ca": Setting(path, "FILE", "the authority for https:// peers (default: the system's)"),
    "log_format": Setting(choice("text", "json"), "text|json", "of the log on standard error"),
    "allow_faults": Setting(switch),
    "fault_delay": Setting(number(0, 60)),
    "fault_loss": Setting(number(0, 0.9)),
    "fault_seed": Setting(whole_number),
    "fault_kill_round": Setting(whole_number),
}


Parsers = Mapping[str, Callable[[object], Any]]
_PARSERS = {name: setting.parse for name, setting in SETTINGS.items()}


def parse_settings(
    values: Mapping[str, object], where: Callable[[str], str], parsers: Parsers = _PARSERS
) -> dict[str, Any]:
    parsed = {}
    for name, value in values.items():
        if name not in parsers:
            raise InputError(f"{where(name)}: no such setting")
        try:
            parsed[name] = parsers[name](value)
        except InputError as error:
            raise InputError(f"{where(name)}: {error}") from None
    return parsed


def read_text(file: Path, limit: int) -> str:
    try:
        with file.open("rb") as stream:
            # In pieces, since one read would reserve the whole limit.
            data = b""
            while len(data) <= limit and (piece := stream.read(MAX_CONFIG_BYTES + 1)):
                data += piece
        if len(data) > limit:
            raise InputError(f"{file}: larger than {limit >> 20} MiB")
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{file}: not valid text: save it as UTF-8") from None


def read_toml(file: Path) -> dict[str, Any]:
    """A configuration file's contents, less its `version`."""
    text = read_text(file, MAX_CONFIG_BYTES)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid TOML: {error}") from None
    version = table.pop("version", CONFIG_VERSION)
    # Like every other number in the file, it may be written in quotes.
    if version not in (CONFIG_VERSION, str(CONFIG_VERSION)):
        raise InputError(f"{file}: version {version!r}; this release reads {CONFIG_VERSION}")
    return table


def from_file(file: Path, parsers: Parsers = _PARSERS) -> dict[str, Any]:
    """The parsed settings of a TOML file, with its paths taken as relative to the file."""
    parsed = parse_settings(read_toml(file), lambda name: f"{file}: {name}", parsers)
    return {k: file.parent / v if isinstance(v, Path) else v for k, v in parsed.items()}


def from_environment(environment: Mapping[str, str]) -> dict[str, Any]:
    present = {name: value for name in SETTINGS if (value := environment.get(variable(name)))}
    return parse_settings(present, variable)


def unknown_variables(environment: Mapping[str, str]) -> list[str]:
    """A warning for each DOCD_* name that is no setting.

    It is no error, since a platform may set such names itself: Kubernetes sets DOCD_PORT for a
    service called docd.
    """
    prefix, names, warnings = variable(""), ["config", *SETTINGS], []
    known = set(map(variable, names))
    for given in sorted(environment):
        if given.upper().startswith(prefix) and given not in known:
            close = difflib.get_close_matches(given[len(prefix) :].lower(), names, 1, 0.7)
            hint = f"; did you mean {variable(close[0])}?" if close else ""
            warnings.append(f"the variable {given} is no setting, and is ignored{hint}")
    return warnings


def variable(name: str) -> str:
    return f"DOCD_{name.upper()}"


def merge(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Combine layers of settings. Later ones win, but tables of peers and keys add up."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for name, value in layer.items():
            merged[name] = {**merged.get(name, {}), **value} if isinstance(value, dict) else value
    return merged


def to_toml(values: Mapping[str, object]) -> str:
    """Scalars, and tables of scalars, as a versioned configuration file."""

    def scalar(value: Any) -> str:
        if type(value) in (list, tuple):
            return f"[{', '.join(map(scalar, value))}]"
        if isinstance(value, bool | float) or (isinstance(value, int) and abs(value) < 2**63):
            return json.dumps(value)
        word = "never" if value is None else str(value)
        return json.dumps(word, ensure_ascii=False).replace("\x7f", "\\u007f")

    lines, tables = [f"version = {CONFIG_VERSION}"], []
    for name, value in values.items():
        if isinstance(value, Mapping):
            entries = {k: NO_ADDRESS if v is None else v for k, v in value.items()}
            rows = (f"{scalar(str(k))} = {scalar(v)}" for k, v in entries.items())
            tables += ["", f"[{name}]", *rows]
        else:
            lines.append(f"{name} = {scalar(value)}")
    return "\n".join([*lines, *tables, ""])
