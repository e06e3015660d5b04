"""Sound cards that this machine lacks, behind a stand-in for sounddevice."""

import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from livesynth.audio import devices
from livesynth.audio.devices import Device, choose_output


class PortAudioError(Exception):
    pass


@pytest.fixture
def laptop(monkeypatch):
    """Its microphone and speakers are two devices, as on Windows and most Macs."""
    shared = {"hostapi": 0, "default_samplerate": 44100.0}
    listed = [
        {"index": 0, "name": "microphone", "max_input_channels": 1, "max_output_channels": 0, **shared},
        {"index": 1, "name": "speakers", "max_input_channels": 0, "max_output_channels": 2, **shared},
    ]

    def open_stream(**options):
        stream = Mock(options=options)
        if options["kind"] == "duplex" and library.forbids_input:
            stream.start.side_effect = PortAudioError("not allowed")
        library.streams.append(stream)
        return stream

    library = SimpleNamespace(
        host={"name": "Core Audio", "default_input_device": 0},
        forbids_input=False,
        streams=[],
        query_devices=lambda index=None: listed if index is None else listed[index],
        query_hostapis=lambda index=None: [library.host] if index is None else library.host,
        default=SimpleNamespace(device=(0, 1)),
        PortAudioError=PortAudioError,
        _StreamBase=open_stream,
        _ffi=Mock(),
    )
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    return library


def test_input_comes_from_the_default_device_if_the_output_has_none(server, laptop):
    device = Device(server.engine, choose_output(None), None)
    device.listen()
    options = laptop.streams[-1].options
    assert (options["device"], options["channels"], server.engine.core.input_channels) == ((0, 1), (1, 2), 1)
    assert device.tend() is None


@pytest.mark.parametrize("cause", ["not allowed", "no input device"])
def test_the_music_goes_on_without_an_input(server, laptop, cause):
    laptop.forbids_input = True
    laptop.host["default_input_device"] = 0 if cause == "not allowed" else -1
    device = Device(server.engine, choose_output(None), None)
    device.listen()
    *earlier, playing = laptop.streams
    assert all(each.close.called for each in earlier)
    assert (playing.options["kind"], playing.close.called, str(device)) == ("output", False, "speakers (Core Audio)")
    assert cause in device.tend()
    assert device.tend() is None


def test_portaudio_that_cannot_start_leaves_the_null_device(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise Exception('Error initializing PortAudio')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    choice = choose_output(None)
    assert choice.output is None
    assert "Error initializing PortAudio" in choice.trouble


def test_core_audios_thread_keeps_its_policy(server, laptop, monkeypatch):
    device = Device(server.engine, choose_output(None), None)
    server.engine.core.thread = 1
    monkeypatch.setattr(devices, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(devices, "ctypes", system := Mock())
    device.tend()
    assert not system.mock_calls
