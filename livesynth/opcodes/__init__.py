"""Csound's opcodes, each once, as its difference equation over signals. One file a family."""

from livesynth.opcodes.bandlimited import vco2
from livesynth.opcodes.butterworth import butterbp, butterbr, butterhp, butterlp
from livesynth.opcodes.conversions import ampdb, cpsmidinn, cpspch, dbamp, pan2
from livesynth.opcodes.delays import alpass, comb, delay, vdelay
from livesynth.opcodes.dynamics import balance, compress, follow, rms, samphold
from livesynth.opcodes.envelopes import adsr, expon, expseg, line, linen, linseg, madsr, transeg
from livesynth.opcodes.filters import atone, dcblock, dcblock2, pareq, port, tone
from livesynth.opcodes.lookup import table, tablei
from livesynth.opcodes.modulators import lfo
from livesynth.opcodes.noise import noise, pinkish, rand
from livesynth.opcodes.oscillators import foscil, foscili, oscil, oscili, phasor, poscil
from livesynth.opcodes.releases import expsegr, linenr, linsegr
from livesynth.opcodes.resonators import areson, moogladder, reson, svfilter
from livesynth.opcodes.reverbs import reverbsc
from livesynth.opcodes.samples import diskin2
from livesynth.opcodes.shapers import clip, distort1, limit
from livesynth.opcodes.strings import pluck

__all__ = [
    "adsr",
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
    "compress",
    "cpsmidinn",
    "cpspch",
    "dbamp",
    "dcblock",
    "dcblock2",
    "delay",
    "diskin2",
    "distort1",
    "expon",
    "expseg",
    "expsegr",
    "follow",
    "foscil",
    "foscili",
    "lfo",
    "limit",
    "line",
    "linen",
    "linenr",
    "linseg",
    "linsegr",
    "madsr",
    "moogladder",
    "noise",
    "oscil",
    "oscili",
    "pan2",
    "pareq",
    "phasor",
    "pinkish",
    "pluck",
    "port",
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
    "transeg",
    "vco2",
    "vdelay",
]
