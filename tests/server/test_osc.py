import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

from livesynth.osc.listener import Listener
from livesynth.osc.packets import OscError, messages


@pytest.fixture
def listener(server):
    server.eval("@instr\ndef it(freq=1, amp=1, k=knob(1, 1, 100, 'exp')): return freq * amp * k")
    return Listener(server, 0)


def bundle(moment, *contents):
    builder = OscBundleBuilder(moment)
    for each in contents:
        builder.add_content(each)
    return builder.build()


def test_every_address(server, listener):
    for address, arguments, level in [
        ("/it/play", ["freq", 2], 2),
        ("/it/k", [0.5], 20),
        ("/it/amp", [3], 60),
        ("/it/set", ["amp", 1, "k", 1], 2),
        ("/it/note", [69, 0.5], 222),
        ("/it/note", [69, 1], 442),
        ("/it/note", [69, 0], 2),
        ("/hush", [], 0),
        ("/it/play", ["note", "a3"], 220),
        ("/panic", [], 0),
    ]:
        listener.receive(build_msg(address, arguments).dgram)
        assert server.render(0.01)[-1, 0] == pytest.approx(level), address


def test_a_future_bundle_holds_nothing_up(server, listener):
    listener.receive(bundle(time.time() + 60, build_msg("/it/play", ["amp", 5])).dgram)
    listener.receive(bundle(0, build_msg("/it/play", [])).dgram)
    assert server.render(40)[-1, 0] == 1
    assert server.render(21)[-1, 0] == 6


def test_bad_messages_are_counted_and_shown_safely(server, listener):
    nested = build_msg("/it/play", [])
    for _ in range(20):
        nested = bundle(0, nested)
    bad = [
        build_msg("/\x1b[2J", []),
        build_msg("/it/k", [float("nan")]),
        build_msg("/it/play", ["note", "exit()"]),
        build_msg("/it/play", ["self", 1]),
        build_msg("/it/set", ["amp"]),
        bundle(time.time() + 1e6, build_msg("/it/play", [])),
        nested,
    ]
    for each in bad:
        listener.receive(each.dgram)
    assert listener.refused == len(bad)
    assert server.said[0].startswith("OSC: refused /?[2J: no such instrument")
    assert not server.render(0.01).any()


ARGUMENTS = st.lists(st.integers(-(2**31) + 1, 2**31 - 1) | st.floats(width=32, allow_nan=False) | st.text("abcé"))


@given(ARGUMENTS)
def test_the_decoder_reads_what_python_osc_writes(arguments):
    (message,) = messages(bundle(2e9, bundle(0, build_msg("/a", arguments))).dgram)
    assert (message.address, list(message.arguments), message.time) == ("/a", arguments, 2e9)


@given(ARGUMENTS, st.integers(0, 80), st.integers(0, 8), st.binary(max_size=8))
def test_a_damaged_packet_is_read_or_refused(arguments, place, cut, junk):
    packet = bundle(0, build_msg("/a", arguments)).dgram
    try:
        assert all(each.address.startswith("/") for each in messages(packet[:place] + junk + packet[place + cut :]))
    except OscError as error:
        assert str(error)
