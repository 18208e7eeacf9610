"""Print, as JSON, the flags and exported names of whichever docd_node is on the path."""

import inspect
import json
from importlib import import_module

from docd_node.cli.main import COMMANDS, build_parser


def flags(command):
    (commands,) = build_parser(command)._subparsers._group_actions
    for action in commands.choices[command]._actions:
        for flag in action.option_strings:
            yield f"docd {command} {flag}"
            yield from (f"docd {command} {flag} {choice}" for choice in action.choices or ())


def names(path, value):
    yield path
    if inspect.isfunction(value):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
                yield f"{path} takes {each.name} in place {place}"
            yield f"{path} takes {each.name}"
            if each.default is not each.empty:
                yield f"{path} does without {each.name}"
    elif inspect.isclass(value):
        for name in dir(value):
            if name == "__init__" or not name.startswith("_"):
                yield from names(f"{path}.{name}", getattr(value, name))


if __name__ == "__main__":
    found = [line for command in COMMANDS for line in flags(command)]
    for module in map(import_module, ("docd_node", "docd_node.testing")):
        for name in module.__all__:
            found += names(f"{module.__name__}.{name}", getattr(module, name))
    print(json.dumps(found))
