"""Seeded makers of values, both well-formed and not."""

import types
import typing

from docd_node.protocol.ids import VertexId
from docd_node.protocol.mdl_messages import MDL_MESSAGES
from docd_node.protocol.messages import CONTROL_MESSAGES, PAPER_MESSAGES

MESSAGES = (*PAPER_MESSAGES, *CONTROL_MESSAGES, *MDL_MESSAGES)
INTEGERS = (0, 0, 1, 1, 2, 3, 7, -1, 1000, 2**31, 2**62, 2**63 - 1, -(2**63))
IDS = (0, 1, -1, 2**63, 2**64, -(2**63) - 1, -(10**300), "a", "007", "-0", "節", "\0", "🙂" * 50)
ODDITIES = (None, True, 0.5, float("nan"), b"", b"x", "", "7", (), ((),), {}, {1: 2}, 10**5000)


def value_of(dice, shape, ids=IDS):
    """Anything that the annotation allows."""
    if shape == VertexId:
        return dice.choice(ids)
    plain = {int: INTEGERS, bool: (True, False), float: (0.0, 1.5), str: ("", "é"), bytes: (b"x",)}
    if shape in plain:
        return dice.choice(plain[shape])
    arguments = typing.get_args(shape)
    if typing.get_origin(shape) is typing.Annotated:
        kind, low, high = arguments
        if kind not in (int, float):
            return value_of(dice, kind, ids)[:high]
        return kind(dice.choice([low, high, *(n for n in INTEGERS if low <= n <= high)]))
    if types.NoneType in arguments:
        return dice.choice([None, value_of(dice, arguments[0], ids)])
    if typing.get_origin(shape) is not tuple:
        return shape(*(value_of(dice, field, ids) for field in shape.__annotations__.values()))
    if arguments[-1] is Ellipsis:
        arguments = arguments[:1] * dice.randrange(4)
    return tuple(value_of(dice, field, ids) for field in arguments)


def mutated_value(dice, value):
    """With one part, at any depth, replaced, dropped or doubled."""
    if not isinstance(value, tuple) or not value or dice.random() < 0.05:
        return dice.choice(dice.choice([INTEGERS, IDS, ODDITIES]))
    at = dice.randrange(len(value))
    part = dice.choices([(), (value[at],) * 2, (mutated_value(dice, value[at]),)], [1, 1, 10])[0]
    return (*value[:at], *part, *value[at + 1 :])


def mutated_bytes(dice, data):
    for _ in range(dice.choice([1, 1, 2, 5])):
        at = dice.randrange(len(data) + 1)
        data = data[:at] + dice.randbytes(dice.randrange(3)) + data[at + dice.randrange(3) :]
    return data
