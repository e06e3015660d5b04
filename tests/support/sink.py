"""A desktop's sound: a private PipeWire or PulseAudio with a null sink, whose monitor can be recorded.

By hand, `python -m tests.support.sink [pipewire|pulseaudio]` opens a shell that plays into one.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from tests.support.live import NO_ALSA_DEVICES, running, wait_until
from tests.support.peers import require

RATE = 48000
_PIPEWIRE_SINK = """
context.properties = { default.clock.rate = %d, support.dbus = false, vm.overrides = {} }
context.objects = [{ factory = adapter, args = {
    factory.name = support.null-audio-sink, node.name = sink, media.class = Audio/Sink, audio.position = [FL FR]
} }]
"""
# WirePlumber's policy without its search for sound cards, which are not ours to touch.
_WIREPLUMBER = {
    "main.lua.d/90-enable-all.lua": 'load_module("metadata")\ndevice_defaults.enable()',
    "bluetooth.lua.d/90-enable-all.lua": "",
}


def installed_kind():
    """Debian lets ALSA have PipeWire's plugin or the PulseAudio daemon, but not both."""
    chosen = os.environ.get("ALSA_PLUGIN_DIR")
    folders = [Path(chosen)] if chosen else [*Path("/usr").glob("lib*/alsa-lib"), *Path("/usr/lib").glob("*/alsa-lib")]
    return "pipewire" if any((each / "libasound_module_pcm_pipewire.so").exists() for each in folders) else "pulseaudio"


class Sink:
    """Programs that run with `environment` see this sink as ALSA's default device, and no other sound system."""

    def __init__(self, kind, folder):
        self.kind, self.folder = kind, folder
        self.daemon = None
        self._daemons = ExitStack()
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PIPEWIRE", "PULSE"))}
        self.environment = inherited | {
            **dict.fromkeys(("XDG_RUNTIME_DIR", "XDG_STATE_HOME", "XDG_CONFIG_HOME"), str(folder)),
            **dict.fromkeys(("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"), f"unix:path={folder}/no-bus"),
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
            "PULSE_SERVER": f"unix:{folder}/pulse/native",
            "JACK_DEFAULT_SERVER": "livesynth-none",
            "JACK_NO_START_SERVER": "1",
            "PYTHONUNBUFFERED": "1",
        }
        self.offer("default")

    def offer(self, *names):
        """Name the ALSA devices that lead to the sink."""
        plugin = "pipewire" if self.kind == "pipewire" else "pulse"
        devices = "".join(f"pcm.{name}.type {plugin}\n" for name in names)
        self._write("alsa.new", NO_ALSA_DEVICES.read_text() + devices).replace(self.folder / "alsa.conf")

    def _write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def _running(self, command, output=subprocess.DEVNULL):
        return running(command, patience=86400, env=self.environment, stdout=output, stderr=subprocess.DEVNULL)

    def _answer(self, *command):
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=20).stdout

    def start(self):
        if self.kind == "pipewire":
            require("pipewire", "wireplumber", "pw-record", "pw-metadata")
            self._write("pipewire/pipewire.conf.d/sink.conf", _PIPEWIRE_SINK % RATE)
            for name, text in _WIREPLUMBER.items():
                self._write(f"wireplumber/{name}", text)
            self.daemon = self._daemons.enter_context(self._running(["pipewire"]))
            wait_until(lambda: "settings" in self._answer("pw-metadata", "-n", "settings"))
            self._daemons.enter_context(self._running(["wireplumber"]))
            wait_until(lambda: "default.audio.sink" in self._answer("pw-metadata"))
        else:
            require("pulseaudio", "pactl", "parec")
            sink = f"module-null-sink sink_name=sink rate={RATE} format=float32le norewinds=1"
            modules = "-L", sink, "-L", "module-native-protocol-unix auth-anonymous=1"
            self.daemon = self._daemons.enter_context(
                self._running(["pulseaudio", "-n", "--exit-idle-time=-1", *modules])
            )
            wait_until(lambda: "sink" in self._answer("pactl", "list", "short", "sinks"))

    def stop(self):
        self._daemons.close()

    @contextmanager
    def monitor(self):
        """Records the sink. Yields a function that gives all that was heard so far, as (frames, 2)."""
        if self.kind == "pipewire":
            command = ["pw-record", "--target=sink", "-P", "{ stream.capture.sink = true }", "--format=f32"]
            command += [f"--rate={RATE}", "--channels=2", "-"]
        else:
            command = ["parec", "-d", "sink.monitor", "--format=float32le", f"--rate={RATE}", "--latency-msec=100"]
        with tempfile.NamedTemporaryFile(dir=self.folder) as file, self._running(command, file) as recorder:
            # On a busy machine pw-record misses cycles, which would look like breaks of ours.
            with suppress(PermissionError):
                os.sched_setscheduler(recorder.pid, os.SCHED_FIFO, os.sched_param(80))

            def heard():
                return np.fromfile(file.name, np.float32, os.path.getsize(file.name) // 8 * 2).reshape(-1, 2)

            wait_until(lambda: len(heard()))
            yield heard


@contextmanager
def null_sink(kind=None):
    # Not pytest's folder, whose path may be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="sink") as folder:
        sink = Sink(kind or installed_kind(), Path(folder))
        try:
            sink.start()
            yield sink
        finally:
            sink.stop()


def breaks(audio, frequency, apart=0.1):
    """The samples at which a steady sine breaks. Flaws less than `apart` seconds apart are one break."""
    audio = audio.astype(float)
    # Any sine obeys this recurrence. So does silence, which is therefore looked for too.
    error = audio[2:] - 2 * np.cos(2 * np.pi * frequency / RATE) * audio[1:-1] + audio[:-2]
    flaws = np.flatnonzero((np.abs(error) > 1e-3) | ((audio[2:] == 0) & (audio[1:-1] == 0)))
    return flaws[np.diff(flaws, prepend=-np.inf) > apart * RATE]


if __name__ == "__main__":
    with null_sink(*sys.argv[1:]) as opened:
        print("This shell plays into a null sink, whose name is sink. Leave it to end the daemons.")
        subprocess.run([os.environ.get("SHELL", "sh")], env=opened.environment)
