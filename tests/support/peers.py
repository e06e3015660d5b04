"""The real programs that the tests run against."""

import os
import shutil
from pathlib import Path

import pytest

SONIC_PI = Path("/usr/share/sonic-pi/samples")


def missing(what):
    """A missing peer skips a test locally and fails it in CI."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is not available")
    pytest.skip(f"{what} is not available")


def require(*programs):
    """Programs by name, or folders as paths."""
    for program in programs:
        if not (shutil.which(program) if isinstance(program, str) else program.is_dir()):
            missing(program)
