"""Csound's opcodes, each once, as its difference equation over signals. One file a family."""

from livesynth.opcodes.butterworth import butterbp, butterbr, butterhp, butterlp
from livesynth.opcodes.conversions import ampdb, cpsmidinn, cpspch, dbamp, pan2
from livesynth.opcodes.delays import alpass, comb, delay, vdelay
from livesynth.opcodes.dynamics import balance, follow, rms, samphold
from livesynth.opcodes.envelopes import expon, line, linen, linseg, madsr
from livesynth.opcodes.filters import atone, dcblock2, pareq, tone
from livesynth.opcodes.lookup import table, tablei
from livesynth.opcodes.noise import rand
from livesynth.opcodes.oscillators import foscil, foscili, oscil, oscili, phasor, poscil
from livesynth.opcodes.resonators import areson, moogladder, reson, svfilter
from livesynth.opcodes.reverbs import reverbsc
from livesynth.opcodes.samples import diskin2
from livesynth.opcodes.shapers import clip

__all__ = [
    "alpass",
    "ampdb",
    "areson",
    "atone",
    "balance",
    "butterbp",
    "butterbr",
    "butterhp",
    "butterlp",
    "clip",
    "comb",
    "cpsmidinn",
    "cpspch",
    "dbamp",
    "dcblock2",
    "delay",
    "diskin2",
    "expon",
    "follow",
    "foscil",
    "foscili",
    "line",
    "linen",
    "linseg",
    "madsr",
    "moogladder",
    "oscil",
    "oscili",
    "pan2",
    "pareq",
    "phasor",
    "poscil",
    "rand",
    "reson",
    "reverbsc",
    "rms",
    "samphold",
    "svfilter",
    "table",
    "tablei",
    "tone",
    "vdelay",
]
