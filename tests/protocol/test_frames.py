import random
import tracemalloc

import msgpack
import pytest

from docd_node.protocol.frames import (
    FIRST_EPOCH,
    Envelope,
    Epoch,
    Heartbeat,
    Hello,
    decode,
    decode_hello,
    encode,
    encode_envelope,
    is_heartbeat,
)
from docd_node.protocol.ids import MAX_ID_LENGTH
from docd_node.protocol.limits import MAX_FRAME_BYTES
from docd_node.protocol.shapes import Refusal, pack, unpack
from tests.protocol.fuzzing import IDS, MESSAGES, mutated_bytes, mutated_value, value_of

HEAD = encode_envelope(FIRST_EPOCH, 1, 0)[:-1]
"""An envelope up to its list of messages."""


def some_frame(dice):
    epoch = dice.choice([FIRST_EPOCH, Epoch(dice.choice([1, 2**63 - 1]), dice.choice(IDS))])
    sender, number = dice.choice(IDS), dice.choice([0, 200, 2**40])
    if dice.random() < 0.2:
        return Heartbeat(epoch, sender, number, number, dice.random() < 0.5)
    kinds = dice.choices(MESSAGES, k=dice.randrange(4))
    return Envelope(epoch, sender, number, tuple(value_of(dice, kind) for kind in kinds))


def encoded(frame):
    return encode_envelope(*frame) if isinstance(frame, Envelope) else encode(frame)


def reason(data, decoder=decode):
    with pytest.raises(Refusal) as caught:
        decoder(data)
    assert len(str(caught.value)) < 500
    return caught.value.reason


def test_frames_come_back_as_they_were_down_to_their_types():
    dice = random.Random(0)
    for _ in range(2000):
        frame, hello = some_frame(dice), value_of(dice, Hello)
        assert repr(decode(encoded(frame))) == repr(frame)
        assert is_heartbeat(encoded(frame)) != isinstance(frame, Envelope)
        assert repr(decode_hello(encode(hello))) == repr(hello)


def test_message_names_are_distinct():
    assert len({kind.__name__ for kind in MESSAGES}) == len(MESSAGES)


@pytest.mark.parametrize("bits", [7, 8, 31, 32, 63, 64, 71, 72, 128, 13_000])
def test_integer_ids_survive_at_every_boundary(bits):
    for vertex in (sign * 2**bits + step for sign in (1, -1) for step in (-1, 0, 1)):
        assert decode(encode_envelope(FIRST_EPOCH, vertex, 0)).sender == vertex


def test_the_bytes_of_version_1():
    assert encode(Heartbeat(Epoch(2, "a"), 2**64, 5, 4, True)) == (
        b"\x97\xa9heartbeat\x01\x92\x02\xa1a\xc7\x09\x01\x01" + bytes(8) + b"\x05\x04\xc3"
    )
    assert encode_envelope(FIRST_EPOCH, -1, 3) == b"\x96\xa8envelope\x01\x92\x00\xc0\xff\x03\x90"


def test_what_is_no_id_is_refused():
    too_long = ("x" * (MAX_ID_LENGTH + 1), 10**MAX_ID_LENGTH, -(10**50_000))
    for sender in (*too_long, "", "7", "-7", True, 1.0, None, b"a", (1,)):
        assert reason(encode_envelope(FIRST_EPOCH, sender, 0)) == "malformed"


def test_what_is_no_epoch_or_round_is_refused():
    for epoch in ((-1, 1), (0, 1), (1, None), (2**63, 1), (True, 1), (1,), 1):
        assert reason(encode_envelope(epoch, 1, 0)) == "malformed"
    for number in (-1, 2**63, 1.0, False):
        assert reason(encode_envelope(FIRST_EPOCH, 1, number)) == "malformed"


def test_another_version_is_a_mismatch_whatever_follows():
    assert reason(pack(("anything", 2, "else"))) == "mismatch"
    assert reason(pack(("hello", 2)), decode_hello) == "mismatch"
    assert reason(pack(("envelope", 10**5000))) == "malformed"


def test_a_frame_cut_short_or_with_more_after_it_is_refused():
    dice = random.Random(1)
    for data in (encoded(some_frame(dice)) for _ in range(30)):
        assert {reason(data[:length]) for length in range(len(data))} == {"malformed"}
        assert reason(data + b"\0") == "malformed"


def test_an_oversized_frame_is_refused():
    assert reason(bytes(MAX_FRAME_BYTES + 1)) == "oversized"


@pytest.mark.parametrize("depth", [5, 500, 1020, 100_000])
def test_deep_nesting_is_refused_wherever_it_stands(depth):
    nest = b"\x91" * depth + b"\x00"
    field = HEAD + b"\x91\x92" + pack("Neighbours")
    for data in (nest, HEAD + nest, field + nest, b"\x92" + nest + b"\x01"):
        assert reason(data) == "malformed"


@pytest.mark.parametrize(
    "claim",
    [
        *(bytes([kind]) + b"\xff\xff\xff\xff" for kind in b"\xdd\xdf\xdb\xc6\xc9"),
        b"\xdd\x00\xff\xff\xff",
        b"\xdd\x00\x02\x00\x00" + b"\x80" * 2**17,
        # Each length is plausible by itself, but every array claims the same remaining bytes.
        b"\xdd\x00\x01\x00\x00" * 1000 + bytes(2**16),
    ],
    ids=[
        "array",
        "map",
        "string",
        "bytes",
        "extension",
        "plausible array",
        "maps",
        "nested arrays",
    ],
)
def test_a_declared_length_reserves_no_memory(claim):
    tracemalloc.start()
    try:
        assert reason(HEAD + claim) == "malformed"
        assert tracemalloc.get_traced_memory()[1] < 4 * 2**20
    finally:
        tracemalloc.stop()


def test_other_extension_types_are_refused():
    for extension in (msgpack.ExtType(2, b"\1"), msgpack.Timestamp(1)):
        assert reason(msgpack.packb(("envelope", 1, (0, None), extension, 0, ()))) == "malformed"


@pytest.mark.parametrize(
    "mutate",
    [mutated_bytes, lambda dice, data: pack(mutated_value(dice, unpack(data)))],
    ids=["bytes", "values"],
)
def test_a_mutated_frame_is_refused_or_is_a_frame(mutate):
    dice, accepted = random.Random(2), 0
    for _ in range(10_000):
        hello = dice.random() < 0.2
        decoder = decode_hello if hello else decode
        data = mutate(dice, encoded(value_of(dice, Hello) if hello else some_frame(dice)))
        try:
            frame = decoder(data)
        except Refusal as refusal:
            assert refusal.reason in ("malformed", "mismatch") and len(str(refusal)) < 500
        else:
            assert hello or repr(decode(encoded(frame))) == repr(frame)
            accepted += 1
    assert 200 < accepted < 9000


def test_epochs_are_ordered_by_number_and_then_by_origin():
    rising = [FIRST_EPOCH, *(Epoch(n, v) for n in (1, 2) for v in (-1, 9, 10, 2**70, "007", "a"))]
    for i, a in enumerate(rising):
        assert [a.follows(b) for b in rising] == [i > j for j in range(len(rising))]
