"""YAML that means the same to Python's parser and to Go's, and that a person can read."""

import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import yaml

_PLAIN = re.compile(r"(?:[A-Za-z/]|--[a-z]|\./)[\w./:-]*", re.ASCII)
_MAP = "tag:yaml.org,2002:map"


class Anchored(dict[str, Any]):
    """Written once under its name, and as an alias wherever it appears again."""

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.name = name


class _Merge(str):
    pass


MERGE = _Merge("<<")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return not isinstance(data, Anchored)

    def generate_anchor(self, node: yaml.Node) -> str:
        return str(vars(node)["anchor"])

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)


def _text(dumper: _Dumper, text: str) -> yaml.Node:
    # PyYAML leaves `y` and `1e3` bare, which others read as a boolean and a number.
    plain = len(text) > 1 and _PLAIN.fullmatch(text)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')


def _list(dumper: _Dumper, items: list[Any]) -> yaml.Node:
    short = all(isinstance(item, str) for item in items) and len(" ".join(items)) < 85
    return dumper.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=short)


def _anchored(dumper: _Dumper, values: Anchored) -> yaml.Node:
    node = dumper.represent_mapping(_MAP, values)
    vars(node)["anchor"] = values.name
    return node


_Dumper.add_representer(str, _text)
_Dumper.add_representer(list, _list)
_Dumper.add_representer(Anchored, _anchored)
_Dumper.add_representer(_Merge, lambda d, key: d.represent_scalar("tag:yaml.org,2002:merge", "<<"))


def yaml_text(comment: str, documents: Iterable[Mapping[str, Any]]) -> str:
    head = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    return head + str(yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, width=sys.maxsize))
