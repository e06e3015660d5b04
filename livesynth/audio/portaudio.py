"""All use of sounddevice, and what to tell the user when it fails."""

import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from livesynth.engine.engine import Engine
from livesynth.errors import LivesynthError

_INSTALL = {
    "linux": "install it: `sudo apt install libportaudio2` (Debian, Ubuntu) or `sudo dnf install portaudio` (Fedora)",
    "darwin": "install it: `brew install portaudio`",
}
_WHAT_TO_CHECK = {
    "linux": "check `aplay -l`, that you are in the audio group, and that PipeWire, PulseAudio or JACK is running",
    "darwin": "choose an output in System Settings > Sound",
    "win32": "choose an output in Settings > System > Sound",
}.get(sys.platform, "connect an output device")
_abandoned: list[object] = []


@dataclass(frozen=True)
class Output:
    index: int
    name: str
    host: str
    channels: int
    sr: int
    is_default: bool

    def __str__(self) -> str:
        return f"{self.name} ({self.host})"


def library() -> Any:
    try:
        import sounddevice
    except OSError as error:
        remedy = _INSTALL.get(sys.platform, "reinstall it: `pip install --force-reinstall sounddevice`")
        raise LivesynthError(f"PortAudio cannot be loaded ({error}); {remedy}") from None
    except Exception as error:
        # Importing it starts PortAudio, so the class of this error cannot be named.
        raise LivesynthError(f"PortAudio cannot start ({error}); {_WHAT_TO_CHECK}") from None
    return sounddevice


def outputs() -> list[Output]:
    """Never empty: with no device it raises, and says what to check."""
    sounddevice = library()
    hosts = [each["name"] for each in sounddevice.query_hostapis()]
    found = [
        Output(
            each["index"],
            each["name"],
            hosts[each["hostapi"]],
            each["max_output_channels"],
            round(each["default_samplerate"]),
            each["index"] == sounddevice.default.device[1],
        )
        for each in sounddevice.query_devices()
        if each["max_output_channels"]
    ]
    if not found:
        raise LivesynthError(f"PortAudio finds no output device; {_WHAT_TO_CHECK}")
    return found


def rescan() -> None:
    """PortAudio lists devices only when it starts. No stream may be open."""
    sounddevice = library()
    sounddevice._terminate()
    sounddevice._initialize()


def _input_beside(output: Output) -> tuple[int, int]:
    """A device and its channels. On Windows and most Macs, inputs are devices of their own."""
    sounddevice = library()
    device = sounddevice.query_devices(output.index)
    if not device["max_input_channels"]:
        default = sounddevice.query_hostapis(device["hostapi"])["default_input_device"]
        if default < 0:
            raise LivesynthError(f"{output.host} has no input device")
        device = sounddevice.query_devices(default)
    return device["index"], min(device["max_input_channels"], 2)


def start_stream(engine: Engine, output: Output, blocksize: int | None, latency: float | None, listens: bool) -> Any:
    """`_StreamBase` is sounddevice's documented way to give PortAudio a C callback."""
    sounddevice = library()
    core, ffi = engine.core, sounddevice._ffi
    source, inputs = _input_beside(output) if listens else (None, 0)
    stream = None
    try:
        stream = sounddevice._StreamBase(
            kind="duplex" if inputs else "output",
            samplerate=core.sr,
            blocksize=blocksize or 0,
            device=(source, output.index) if inputs else output.index,
            channels=(inputs, core.channels) if inputs else core.channels,
            dtype="float32",
            latency=latency or "low",
            callback=ffi.cast("PaStreamCallback *", engine.callback),
            userdata=ffi.cast("void *", engine.address),
        )
        core.input_channels = inputs
        stream.start()
    except sounddevice.PortAudioError as error:
        if stream is not None:
            stream.close()
        wanted = f"{core.channels} channels{' and an input' if inputs else ''} at {core.sr:g} Hz"
        offered = f"{output.channels} channels, and prefers {output.sr} Hz"
        raise LivesynthError(f"cannot open {output} for {wanted} ({error.args[0]}); it has {offered}") from None
    return stream


def close_stream(stream: Any, output: Output) -> None:
    if stream.active or not (output.host.startswith("JACK") and sys.platform == "linux"):
        stream.close()
        return
    # Once its JACK server has gone, PortAudio waits ten minutes to close a stream, or to shut down. So that
    # instance is left as it is, and a copy of the library takes over.
    sounddevice = library()
    mapped = (line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text().splitlines())
    with tempfile.NamedTemporaryFile() as copy:
        shutil.copyfile(next(path for path in mapped if "libportaudio" in path), copy.name)
        _abandoned.append((stream, sounddevice._lib))
        sounddevice._lib, sounddevice._initialized = sounddevice._ffi.dlopen(copy.name), 0
    sounddevice._initialize()
