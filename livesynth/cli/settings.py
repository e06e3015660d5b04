"""The server's settings: from the flags, else from a Csound file's header, else our own."""

from argparse import Namespace
from pathlib import Path

from livesynth.bundled import is_csound_file


def chosen_settings(options: Namespace, patches: list[Path]) -> tuple[int | None, int, int]:
    """sr, which may be left open, ksmps and channels."""
    asked: dict[str, float] = {}
    if file := next(filter(is_csound_file, patches), None):
        from livesynth.csound.loading import settings_of

        asked = settings_of(file)

    def choose(flag: int | None, word: str, default: int) -> int:
        return int(asked.get(word, default)) if flag is None else flag

    sr = choose(options.sr, "sr", 0) if options.sr is not None or asked else None
    return sr, choose(options.ksmps, "ksmps", 32), choose(options.channels, "nchnls", 2)
