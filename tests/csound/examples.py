"""The examples of Csound's manual beside Csound itself. `python -m tests.csound.examples` prints the table."""

import gzip
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import soundfile

from livesynth.cli import main
from tests.support.oracle import difference_db

FOLDER = Path("/usr/share/doc/csound-doc/html/examples")
CORE = ("tone", "clip", "foscil", "pareq", "gen03")
BOUND_DB = -80
OTHER_RATES = 48000, 20
# Those of the examples that use our opcodes and that Csound renders the same way twice.
NAMES = """
0dbfs-1 0dbfs a A4 adds adsr ampdb ampdbfs areson aresonk atone atonek atonex balance butterbp butterbr butterhp
butterlp buzz ceil-2 cent clear clip comb cos cpsoct cpspch d_statement dbamp dcblock dcblock2 define define_args
delay1 diskin diskin2 distort1 downsamp e endif equals expon expseg flanger follow foscil foscili freeverb ftgen gbuzz
gen01 gen01computed gen02 gen03 gen05 gen07 gen09 gen09square gen10 gen11 gen14 gen15 ifthen include interp kr
leftbrace lessequal lessthan lfo-advanced lfo line linen linseg m madsr metro-2 moogladder mpulse multiplies noise
ntrpol octave opa opand opnot oscil oscil3 oscili out outch pan2 pareq phasor pluck portk poscil3 pow printk2 ptable q
r raises reson resonk reverb reverbsc rms s samphold semitone sin sqrt sr subtracts sum svfilter t table tone tonek
tonex toot1 toot10 toot2 toot3 toot4 toot5 toot6 toot7 toot8 toot9 transeg v vdelay vdelay3 vincr-complex vincr x
""".split()


def unpacked(name, folder):
    """The example with the files that it names, and without its options, some of which ask for a microphone."""
    text = (FOLDER / f"{name}.csd").read_text(encoding="latin-1")
    for each in set(re.findall(r'"([\w.-]+\.\w+)"', text)):
        if (FOLDER / each).is_file():
            shutil.copy(FOLDER / each, folder)
        elif (FOLDER / f"{each}.gz").is_file():
            (folder / each).write_bytes(gzip.decompress((FOLDER / f"{each}.gz").read_bytes()))
    (folder / "plain.csd").write_text(re.sub(r"<CsOptions>.*?</CsOptions>", "", text, flags=re.S), encoding="latin-1")
    return Path(shutil.copy(FOLDER / f"{name}.csd", folder))


def beside_csound(ours, theirs, rates=None):
    """Our samples and Csound's, for two files in one folder. Raises if we refuse ours."""
    folder, (sr, ksmps) = ours.parent, rates or (None, None)
    command = ["csound", "-d", "-m0", "-W", "-f", "-o", "theirs.wav", theirs.name]
    command += [f"--sample-rate={sr}", f"--control-rate={sr / ksmps}", f"--ksmps={ksmps}"] if rates else []
    with (folder / "log").open("w") as log:
        subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, timeout=120, check=False)
    arguments = ["render", str(ours), "-o", str(folder / "ours.wav"), "--raw"]
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()) as said:
        if main(arguments + ([f"--sr={sr}", f"--ksmps={ksmps}"] if rates else [])):
            raise ValueError(said.getvalue().strip().replace(f"{folder}/", ""))
    return [soundfile.read(folder / each, always_2d=True)[0] for each in ("ours.wav", "theirs.wav")]


def distance(name, rates=None):
    """In dB, or else why there is none."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            ours, theirs = beside_csound(unpacked(name, Path(folder)), Path(folder) / "plain.csd", rates)
        except ValueError as error:
            return str(error)
    return difference_db(ours, theirs) if ours.shape == theirs.shape else f"{ours.shape} samples, not {theirs.shape}"


def _row(name):
    return [distance(name), distance(name, OTHER_RATES)]


def print_table(names):
    print("| example | as written | sr {}, ksmps {} |\n|---|---|---|".format(*OTHER_RATES))
    passed = []
    with ProcessPoolExecutor() as pool:
        for name, row in zip(names, pool.map(_row, names), strict=True):
            passed.append([not isinstance(each, str) and each <= BOUND_DB for each in row])
            print(
                f"| {name} |",
                *(f"{each} |" if isinstance(each, str) else f"{each:.0f} dB |" for each in row),
                flush=True,
            )
    counts = [sum(column) for column in zip(*passed, strict=True)]
    print(f"\nOf {len(names)}, within {BOUND_DB} dB: {counts[0]} as written, {counts[1]} at the other rates")


if __name__ == "__main__":
    print_table(sys.argv[1:] or NAMES)
