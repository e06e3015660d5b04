"""Commands that wait for their sample: a binary heap by time, then by the order of sending."""

import ctypes

from livesynth.engine.layout import EVERY_VOICE, NO_TAG, QUEUE_COMMANDS, TOO_LATE, Command, Core, Op, Told
from livesynth.engine.native.primitives import command_at, copy_bytes, native
from livesynth.engine.native.rings import pull, tell

_SIZE = ctypes.sizeof(Command)
_SPARE = QUEUE_COMMANDS


@native
def _entry(core: Core, place: int) -> Command:
    return command_at(core.queue + place * _SIZE)


@native
def _move(core: Core, target: int, source: int) -> None:
    if target != source:
        copy_bytes(core.queue + target * _SIZE, core.queue + source * _SIZE, _SIZE)


@native
def _precedes(core: Core, first: int, second: int) -> bool:
    a, b = _entry(core, first), _entry(core, second)
    return a.time < b.time or (a.time == b.time and a.order < b.order)


@native
def _raise(core: Core, place: int) -> None:
    _move(core, _SPARE, place)
    while place > 0 and _precedes(core, _SPARE, (place - 1) >> 1):
        _move(core, place, (place - 1) >> 1)
        place = (place - 1) >> 1
    _move(core, place, _SPARE)


@native
def receive_commands(core: Core) -> None:
    arrived = pull(core.commands, core.queue + core.queued * _SIZE, QUEUE_COMMANDS - core.queued)
    for _ in range(arrived):
        command, last = _entry(core, core.queued), command_at(core.last_received)
        if not command.order:
            command.time, command.order, command.tag = last.time, last.order + 1, last.tag
        last.time, last.order, last.tag = command.time, command.order, command.tag
        if command.op == Op.NOTE and command.tag > NO_TAG and 0 < command.time < core.clock:
            command.value = TOO_LATE
        # A cancel goes ahead of all that is due in this block.
        command.time = 0 if command.op == Op.CANCEL else max(command.time, core.clock)
        _raise(core, core.queued)
        core.queued += 1


@native
def take_due(core: Core) -> bool:
    """Move the next command of this block to `core.current`."""
    if core.queued == 0 or _entry(core, 0).time >= core.clock + core.ksmps:
        return False
    copy_bytes(core.current, core.queue, _SIZE)
    core.queued -= 1
    core.finished += 1
    place, child = 0, 1
    while child < core.queued:
        if child + 1 < core.queued and _precedes(core, child + 1, child):
            child += 1
        if not _precedes(core, child, core.queued):
            break
        _move(core, place, child)
        place, child = child, 2 * child + 1
    _move(core, place, core.queued)
    return True


@native
def _cancels(cancel: Command, command: Command) -> bool:
    if command.order > cancel.order or command.time < cancel.value:
        return False
    if cancel.index != NO_TAG:
        return command.tag == cancel.index
    if cancel.voice != EVERY_VOICE:
        return command.voice == cancel.voice
    return command.op == Op.NOTE and command.tag >= NO_TAG


@native
def cancel_commands(core: Core, cancel: Command) -> None:
    before, core.queued = core.queued, 0
    for place in range(before):
        command = _entry(core, place)
        if _cancels(cancel, command):
            core.finished += 1
            if command.op == Op.NOTE:
                tell(core, Told.ENDED.value, command.voice, 0, 0.0)
        else:
            if core.queued != place:
                _move(core, core.queued, place)
                _raise(core, core.queued)
            core.queued += 1
