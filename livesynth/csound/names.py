"""What a Csound instrument is called in Python and over OSC."""

import keyword
import re

# The words that the language had when this rule was released. The list is closed: a word added here would rename the
# instruments in users' files, and their OSC addresses. An instrument hides a later word, as a patch's own name does.
_RESERVED = """
    DelayLine LivesynthError PatchError Server Table acos adsr alpass ampdb ampdbfs areson asin at_start atan atan2
    atone atonex audio_in balance bind bindings biquad bus butterbp butterbr butterhp butterlp buzz ceil cent clamp
    clip comb compress cos cosh cpsmidinn cpsoct cpspch csound dbamp dbfsamp dcblock dcblock2 delay delay1 device
    diagram diskin diskin2 distort1 downsamp effect every exp expon expseg expsegr extend fast feedback flanger
    floor follow foscil foscili frac freeverb ftom gbuzz gen01 gen02 gen03 gen04 gen05 gen07 gen09 gen10 gen11 gen13
    gen14 gen15 gen19 gen20 hush instr instruments interp knob kr ksmps learn lfo limit line linen linenr linseg
    linsegr live_loop load log log10 log2 loscil madsr master max metro min monitor moogladder mpulse mtof mute
    noise ntrpol octave octcps octpch opcode oscil oscil3 oscili pan2 panic pareq patterns pchoct phasor pi pinkish
    play plot pluck port portk poscil poscil3 processor rand randh randi random randomh randomi record released
    reson response rev reverb reverbsc rms rng samphold save scope semitone send signum sin sinh slow solo soundin
    spectrum sqrt sr state stop svfilter sweep swing table tablei tan tanh tempo tick_rate tone tonex transeg
    transpose trunc unbind unmute unsolo upsamp vco2 vdelay vdelay3 voices where
"""
_TAKEN = frozenset(_RESERVED.split())


def python_name(name: str) -> str:
    is_taken = keyword.iskeyword(name) or name in _TAKEN or re.fullmatch(r"instr\d+", name)
    return f"instr{name}" if name.isdigit() else f"instr_{name}" if is_taken else name
