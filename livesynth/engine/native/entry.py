"""The engine's entry points. The device callback and offline rendering share `_serve`."""

from typing import Any

from numba import types

from livesynth.engine.layout import CALLBACK_TIMES, Core, Told
from livesynth.engine.native.commands import execute
from livesynth.engine.native.controls import advance_channels
from livesynth.engine.native.mixer import play_step
from livesynth.engine.native.output import finish_block
from livesynth.engine.native.primitives import (
    FLUSH_DENORMALS,
    call_c,
    command_at,
    core_at,
    doubles,
    fill,
    float_mode,
    load_acquire,
    native,
    pool_at,
    schedule_at,
    set_float_mode,
    singles,
    store_release,
    track_at,
    words,
)
from livesynth.engine.native.queue import receive_commands, take_due
from livesynth.engine.native.rings import has_room_for_news, pull, push, tell
from livesynth.engine.native.voices import (
    keep_newest,
    keep_within_total,
    start_fresh_voices,
    step_count,
    step_of,
)

_CLOCK, _PACING = Core.clock.offset, Core.pacing.offset  # type: ignore[attr-defined]
_OUTPUT_UNDERFLOW = 4
_LOAD_SECONDS = 0.2
# One slow callback is the machine's doing. Only a run of them means too many voices.
_OVERLOAD, _OVERLOAD_CALLBACKS, _OVERLOAD_SECONDS, _LOAD_AFTER_SHEDDING = 0.9, 6, 0.015, 0.75
_NULL_DEVICE_BUFFER_SECONDS = 0.1


@native
def _run_block(address: int) -> None:
    core = core_at(address)
    receive_commands(core)
    while take_due(core):
        execute(core, command_at(core.current))
    keep_within_total(core)
    advance_channels(core)
    fill(doubles(core.master), max(core.channels, 2) * core.ksmps, 0.0)
    schedule = schedule_at(core.schedule)
    for index in range(schedule.bus_count):
        fill(doubles(words(schedule.buses)[index]), 2 * core.ksmps, 0.0)
    for index in range(step_count(core)):
        track = step_of(core, index).track
        if track_at(track).pool and pool_at(track_at(track).pool).fresh:
            start_fresh_voices(core, track)
    for index in range(step_count(core)):
        play_step(core, step_of(core, index))
    core.sounding = core.voices
    finish_block(core)
    store_release(address + _CLOCK, core.clock + core.ksmps)


@native
def _serve(address: int, heard: int, output: int, frames: int, to_device: bool) -> None:
    """Any number of frames from whole blocks. Input is float32, and reaches the graph one block later."""
    core = core_at(address)
    mode = float_mode()
    set_float_mode(mode | FLUSH_DENORMALS)
    done, channels, ksmps = 0, core.channels, core.ksmps
    while done < frames:
        if core.served == ksmps:
            _run_block(address)
            core.served = 0
        count = min(frames - done, ksmps - core.served)
        block = doubles(core.block + 8 * core.served * channels)
        if not to_device:
            exact = doubles(output + 8 * done * channels)
            for place in range(count * channels):
                exact[place] = block[place]
        elif output:
            device = singles(output + 4 * done * channels)
            for place in range(count * channels):
                device[place] = max(-1.0, min(1.0, block[place]))
        for channel in range(core.input_channels):
            for frame in range(count):
                sample = singles(heard)[(done + frame) * core.input_channels + channel] if heard else 0.0
                doubles(core.input)[channel * ksmps + core.served + frame] = sample
        core.served += count
        done += count
    set_float_mode(mode)


@native
def _seconds(core: Core) -> float:
    """The clock behind Python's perf_counter, which is read without entering the kernel."""
    reading = words(core.clock_reading)
    if core.clock_period:
        call_c(core.read_clock, core.clock_reading, 0)
        return reading[0] * core.clock_period
    call_c(core.read_clock, core.clock_id, core.clock_reading)
    return reading[0] + reading[1] * 1e-9


@native
def _watch_load(core: Core, frames: int, spent: float) -> None:
    period = frames / core.sr
    load = spent / period
    singles(core.callback_times)[core.callbacks & (CALLBACK_TIMES - 1)] = spent
    core.callbacks += 1
    core.load += (min(load, 2.0) - core.load) * min(1.0, period / _LOAD_SECONDS)
    if load < _OVERLOAD:
        core.overloaded_callbacks = core.overloaded_frames = 0
        return
    core.least_overload = min(core.least_overload, load) if core.overloaded_callbacks else load
    core.overloaded_callbacks += 1
    core.overloaded_frames += frames
    patience = _OVERLOAD_SECONDS * core.sr + core.crossfading * core.crossfade
    if core.overloaded_callbacks >= _OVERLOAD_CALLBACKS and core.overloaded_frames >= patience:
        keep = int(core.voices * _LOAD_AFTER_SHEDDING / core.least_overload)
        shed = keep_newest(core, 0, keep, core.clock)
        if shed and has_room_for_news(core):
            tell(core, Told.SHED.value, 0, shed, 0.0)
        core.overloaded_callbacks, core.overloaded_frames = 0, -core.steal_fade


@native
def callback(heard: int, output: int, frames: types.ulong, _times: int, flags: types.ulong, address: int) -> int:
    """PortAudio's stream callback."""
    core, count = core_at(address), int(frames)
    began = _seconds(core)
    core.epoch = began - (core.clock - core.ksmps + core.served) / core.sr
    core.buffer_frames = count
    if core.identify_thread and not core.thread:
        core.thread = call_c(core.identify_thread, 0, 0)
    if flags & _OUTPUT_UNDERFLOW:
        core.dropouts += 1
    if not core.overloaded_callbacks:
        core.crossfading = 0
    if count:
        _serve(address, heard, output, count, True)
        _watch_load(core, count, _seconds(core) - began)
    return 0


@native
def render(address: int, heard: int, output: int, frames: int) -> int:
    _serve(address, heard, output, frames, False)
    return 0


@native
def pace(address: int, frames: int) -> int:
    """The null device: call back in real time, until the control side says stop."""
    core = core_at(address)
    due = _seconds(core)
    while load_acquire(address + _PACING):
        ahead = due - _seconds(core)
        if ahead > 0:
            call_c(core.sleep, int(ahead / core.sleep_unit), 0)
        missed = ahead < -_NULL_DEVICE_BUFFER_SECONDS
        callback(0, 0, frames, 0, _OUTPUT_UNDERFLOW if missed else 0, address)
        due += frames / core.sr - (ahead if missed else 0.0)
    return 0


ENTRY_POINTS: dict[str, Any] = {"callback": callback, "render": render, "pace": pace, "push": push, "pull": pull}
