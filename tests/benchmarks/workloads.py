"""The work that is timed, each piece in our language and in Csound's."""

from dataclasses import dataclass, replace

SR, KSMPS = 44100, 32
SINE = "sine = gen10(16384, 1)\n"
_CHAIN = "tone(pareq(clip(foscil(.6, freq, 1, 1.414, 3, sine), 2, .5), 1200, 2, .707), 3000)"
CHAIN = f"{SINE}@instr\ndef chain(freq=440):\n    return {_CHAIN} * {{level}}\n"


@dataclass(frozen=True)
class Workload:
    """`instruments` are pairs of a Python expression of freq, and Csound lines that make a1 from p4.

    Notes last for the whole render, unless `note_seconds` is given: then `voices` of them start each second.
    """

    name: str
    instruments: tuple[tuple[str, str], ...]
    voices: int
    seconds: float
    note_seconds: float = 0

    def patch(self):
        bodies = (f"@instr\ndef i{n}(freq=440):\n    return {ours}\n" for n, (ours, _) in enumerate(self.instruments))
        return SINE + "".join(bodies)

    def orchestra(self):
        bodies = (f"instr {n}\n{theirs}\nout a1\nendin\n" for n, (_, theirs) in enumerate(self.instruments, 1))
        return f"sr = {SR}\nksmps = {KSMPS}\nnchnls = 1\n0dbfs = 1\n" + "".join(bodies)

    def notes(self):
        """The instrument, start, duration and frequency of each. Short ones start anywhere in a block."""
        if not self.note_seconds:
            return [(n % len(self.instruments), 0, self.seconds, 110 + 3.0 * n) for n in range(self.voices)]
        # A quarter of a sample on, the start is the same whether it is rounded or truncated.
        starts = (round(n * SR / self.voices) + 0.25 for n in range(round(self.voices * self.seconds)))
        return [(0, start / SR, self.note_seconds, 200 + 7.0 * (n % 256)) for n, start in enumerate(starts)]

    def lasting(self, seconds):
        return replace(self, seconds=seconds)


def chain(voices, seconds):
    ours = f"{_CHAIN} * .002"
    theirs = "a1 foscil .6, p4, 1, 1.414, 3, 1\na2 clip a1, 2, .5\na3 pareq a2, 1200, 2, .707\na4 tone a3, 3000"
    return Workload(f"{voices:,}", ((ours, theirs + "\na1 = a4 * .002"),), voices, seconds)


def ringing(level):
    """A burst, and then filters that ring on or decay into the denormal range."""
    ours = f"tone(reson(butterlp(oscili(1, freq, sine) * linseg.k(1, .01, {level}), 2000), freq, 300, 1), 900) * .002"
    return Workload("ringing", ((ours, ""),), 256, 4)


_MOVING = (
    "tone(pareq(clip(foscil(.6, freq, 1, 1.414, 3, sine), 2, .5), 1200 + oscili.k(600, freq / 100, sine), 2, .707),"
    " 3000 + oscili.k(2000, freq / 170, sine)) * .002",
    "a1 foscil .6, p4, 1, 1.414, 3, 1\na2 clip a1, 2, .5\nk1 oscili 600, p4 / 100, 1\nk2 oscili 2000, p4 / 170, 1\n"
    "a3 pareq a2, 1200 + k1, 2, .707\na4 tone a3, 3000 + k2\na1 = a4 * .002",
)
_LADDER = (
    "moogladder(vco2(.5, freq), expseg.k(6000, 1, 400, 60, 300), .6) * linseg(0, .01, .02, .3, .01)",
    "a2 vco2 .5, p4\nk1 expseg 6000, 1, 400, 60, 300\na3 moogladder a2, k1, .6\n"
    "a4 linseg 0, .01, .02, .3, .01\na1 = a3 * a4",
)
_REVERB = (
    "sum(reverbsc(*[oscili(.05, freq, sine)] * 2, .85, 9000))",
    "a2 oscili .05, p4, 1\na3, a4 reverbsc a2, a2, .85, 9000\na1 = a3 + a4",
)
_GRAIN = (
    "tone(oscili(.01, freq, sine), 3000) * linseg(0, .005, 1, .045, 0)",
    "a2 oscili .01, p4, 1\na3 tone a2, 3000\na4 linseg 0, .005, 1, .045, 0\na1 = a3 * a4",
)
_SOURCES = ("oscili .01, p4, 1", "foscili .01, p4, 1, 2, 3, 1", "vco2 .01, p4", "poscil .01, p4, 1")
_FILTERS = ("tone 2000", "butterlp 1500", "reson 900, 200, 1", "pareq 1200, 2, .707")


def _paired(source, treatment):
    (generator, settings), (processor, controls) = source.split(" ", 1), treatment.split(" ", 1)
    arguments = settings.replace("p4", "freq")
    arguments = arguments.removesuffix("1") + "sine" if arguments.endswith(", 1") else arguments
    return (
        f"{processor}({generator}({arguments}), {controls}) * linseg.k(0, .1, 1, 1, .5)",
        f"a2 {source}\na3 {processor} a2, {controls}\nk1 linseg 0, .1, 1, 1, .5\na1 = a3 * k1",
    )


CHAINS = [chain(1, 150), chain(4, 50), chain(64, 6), chain(256, 3), chain(1024, 1), chain(4096, 0.3)]
MOVING = Workload("100 chains whose filter controls move every block", (_MOVING,), 100, 5)
MIXED = [
    Workload("32 voices of vco2 > moogladder with envelopes", (_LADDER,), 32, 3),
    Workload("one reverbsc", (_REVERB,), 1, 50),
    Workload("2,000 notes a second, of 50 ms each", (_GRAIN,), 2000, 4, note_seconds=0.05),
    Workload("16 instruments of 4 voices", tuple(_paired(a, b) for a in _SOURCES for b in _FILTERS), 64, 10),
]
