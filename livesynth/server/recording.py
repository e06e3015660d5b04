"""The server's one recording, started and stopped at any time."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from livesynth.audio.recorder import Recorder
from livesynth.errors import LivesynthError

if TYPE_CHECKING:
    from livesynth.server.server import Server


class Recording:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._lock = threading.RLock()
        self.recorder: Recorder | None = None

    def start(self, path: Path, overwrite: bool = False) -> None:
        with self._lock:
            if self.recorder is not None:
                raise LivesynthError(f"already recording to {self.recorder.writer}: record() stops that")
            if path.exists() and not overwrite:
                raise LivesynthError(f"{path} exists: choose another name, or give overwrite=True")
            self.recorder = Recorder(self._server.engine, path, self._server.raw)

    def catch_up(self) -> None:
        with self._lock:
            if self.recorder is not None:
                try:
                    self.recorder.catch_up()
                except LivesynthError as error:
                    self._server.say(f"{error} The recording has stopped.")
                    self._finish(self.recorder)

    def stop(self) -> None:
        with self._lock:
            self.catch_up()
            if self.recorder is not None:
                self._finish(self.recorder)

    def _finish(self, recorder: Recorder) -> None:
        self.recorder = None
        recorder.writer.close()
        lost = f", but for {recorder.lost_frames} frames while Python was busy" if recorder.lost_frames else ""
        self._server.say(f"recorded {recorder.seconds:.1f} s to {recorder.writer}{lost}")
