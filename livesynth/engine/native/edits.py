"""Moving sounding voices into a new pool: after an edit, or into a larger one."""

import ctypes

from livesynth.engine.layout import (
    BLEND,
    CONTROL_ROWS,
    CONTROLS,
    FRESH,
    ID,
    MEMORY,
    SOURCE,
    Core,
    MemoryMove,
    Pool,
    Told,
    Track,
)
from livesynth.engine.native.controls import follow_channel
from livesynth.engine.native.primitives import (
    Doubles,
    doubles,
    memory_move_at,
    native,
    pool_at,
    shifted,
    words,
)
from livesynth.engine.native.rings import tell
from livesynth.engine.native.slots import (
    block_of,
    control_of,
    copy_rows,
    find_control,
    find_slot,
    take_block,
    vacate,
    voice_at,
)
from livesynth.engine.native.voices import end_voice, run_start

_MOVE_SIZE = ctypes.sizeof(MemoryMove)
_SAFE_LOAD = 0.8
_ALWAYS_CROSSFADED = 32


@native
def _array(pool: Pool, voice: Doubles, offset: int) -> Doubles:
    return shifted(doubles(pool.memory), int(voice[MEMORY]) + offset)


@native
def _move_memory(core: Core, old: Pool, before: Doubles, new: Pool, voice: Doubles, copied_until: int) -> None:
    for index in range(new.memory_move_count):
        move = memory_move_at(new.memory_moves + index * _MOVE_SIZE)
        source, target = _array(old, before, move.old_offset), _array(new, voice, move.new_offset)
        if not move.filled:
            for place in range(move.new_size):
                target[place] = source[place]
        elif move.old_size:
            filled = min(int(voice[move.filled]), move.new_size - 1)
            voice[move.filled] = filled
            for time in range(max(core.clock - filled, copied_until), core.clock):
                target[time & (move.new_size - 1)] = source[time & (move.old_size - 1)]
            if move.new_size > move.old_size and filled == move.old_size - 1:
                # A longer delay reaches back past what was kept. That edge must not be a step.
                ramp = min(core.crossfade, filled)
                for step in range(ramp):
                    target[(core.clock - filled + step) & (move.new_size - 1)] *= step / ramp


@native
def _move_cells(new: Pool, before: Doubles, voice: Doubles) -> None:
    moves = words(new.cell_moves)
    for index in range(new.cell_move_count):
        voice[moves[2 * index + 1]] = before[moves[2 * index]]


@native
def _move_voice(core: Core, old: Pool, before: Doubles, new: Pool, voice: Doubles, copied_until: int) -> None:
    copy_rows(voice, before, 0, MEMORY)
    if new.grown:
        copy_rows(voice, before, CONTROLS, new.group_size)
    else:
        for index in range(new.control_count):
            channel = words(new.control_channels)[index]
            earlier = find_control(old, channel)
            # Following anew lets an edited default reach what is fixed at a note's start.
            if earlier < 0 or control_of(before, earlier)[SOURCE] == channel:
                follow_channel(core, control_of(voice, index), channel)
            else:
                copy_rows(control_of(voice, index), control_of(before, earlier), 0, CONTROL_ROWS)
    if not voice[FRESH]:
        if not new.grown:
            run_start(core, new, voice)
            _move_cells(new, before, voice)
        _move_memory(core, old, before, new, voice, copied_until)


@native
def _move_voices(core: Core, old: Pool, new: Pool) -> None:
    while old.count > new.capacity:
        end_voice(core, old, old.count - 1)
    new.count, new.fresh, new.unsettled = old.count, old.fresh, 1
    # Voices keep their block where they can, since the control side has filled that one ahead of time.
    for keeping in (True, False):
        for slot in range(old.count):
            before, voice = voice_at(old, slot), voice_at(new, slot)
            block = block_of(old, before) if old.block_size else new.capacity
            if (block < new.capacity) == keeping:
                take_block(new, voice, block if keeping else 0)
                _move_voice(core, old, before, new, voice, new.copied_until if keeping else 0)
    if old.inherited and new.inherited:
        _move_cells(new, doubles(old.inherited), doubles(new.inherited))


@native
def _begin_crossfade(core: Core, old: Pool, new: Pool) -> None:
    """Two definitions cost twice as much. Near the deadline some voices switch at once, to avoid a dropout."""
    spare = core.voices * (_SAFE_LOAD / core.load - 1) if core.load > _SAFE_LOAD / 2 else old.count
    for slot in range(old.count - 1, -1, -1):
        if voice_at(old, slot)[FRESH] or slot >= max(spare, _ALWAYS_CROSSFADED):
            vacate(old, slot)
        else:
            voice_at(new, slot)[BLEND] = core.clock
    old.retired_at = core.clock


@native
def give_back(core: Core, address: int) -> None:
    """A pool, and all that fade out behind it."""
    while address:
        older = pool_at(address).older
        tell(core, Told.RETURNED.value, address, 0, 0.0)
        address = older


@native
def install(core: Core, track: Track, address: int) -> None:
    replaced, track.pool = track.pool, address
    if address:
        pool_at(address).installed_at = core.clock
    if not replaced:
        return
    old = pool_at(replaced)
    if not address:
        while old.count:
            end_voice(core, old, old.count - 1)
        give_back(core, replaced)
        return
    new = pool_at(address)
    _move_voices(core, old, new)
    if new.grown or old.installed_at == core.clock:
        # The old pool has nothing of its own to fade out.
        new.installed_at, new.older, old.older = old.installed_at, old.older, 0
        new.blend_move_count = min(new.blend_move_count, old.blend_move_count) if new.grown else 0
        give_back(core, replaced)
    else:
        _begin_crossfade(core, old, new)
        new.older = replaced


@native
def blend_rings(core: Core, new: Pool) -> None:
    """Crossfade what goes into delay lines too. Otherwise an edit's step would come out later, as a click."""
    old = pool_at(new.older)
    for slot in range(new.count):
        voice = voice_at(new, slot)
        if voice[BLEND] != old.retired_at:
            continue
        same_place = slot < old.count and voice_at(old, slot)[ID] == voice[ID]
        old_slot = slot if same_place else find_slot(old, int(voice[ID]))
        for index in range(new.blend_move_count if old_slot >= 0 else 0):
            move = memory_move_at(new.blend_moves + index * _MOVE_SIZE)
            source = _array(old, voice_at(old, old_slot), move.old_offset)
            target = _array(new, voice, move.new_offset)
            shortest = min(move.new_size, move.old_size) if move.old_size else move.new_size
            for time in range(core.clock, core.clock + core.ksmps if move.filled and shortest > core.ksmps else 0):
                share = min(1.0, (time + 1 - old.retired_at) / core.crossfade)
                was = source[time & (move.old_size - 1)] if move.old_size else 0.0
                place = time & (move.new_size - 1)
                target[place] = was + share * (target[place] - was)
