"""The words of the patch language that play to the clock."""

import ast
import linecache
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType, FunctionType
from typing import Any

from livesynth.errors import PatchError
from livesynth.instrument.instrument import Instrument
from livesynth.mixer.routing import Bus
from livesynth.patchbay.drone import is_sound
from livesynth.patchbay.node import Node, brief
from livesynth.patterns.event_phrase import EventPhrase
from livesynth.patterns.events.pattern import uncalled_method
from livesynth.patterns.loops import Loop
from livesynth.patterns.material import is_patterned, shown
from livesynth.patterns.node_phrase import NodePhrase
from livesynth.patterns.phrase import Phrase
from livesynth.sequencer.meter import checked_meter
from livesynth.sequencer.sequencer import Sequencer
from livesynth.server.current import current_server
from livesynth.server.routing_verbs import master
from livesynth.usercode.captures import Evaluated, global_names, globals_used, with_copies
from livesynth.usercode.facts import Gone, declare
from livesynth.usercode.file_run import loading


@contextmanager
def _sequencer() -> Iterator[Sequencer]:
    server = current_server()
    with server.transaction():
        yield server.sequencer
    server.sequencer.catch_up()


def _typed_arguments(caller: FrameType) -> dict[str, Evaluated]:
    """The arguments of a call that is a statement at the top level, as text that can be run again.

    The rhythm's key is empty.
    """
    _, last_line, _, last_column = list(caller.f_code.co_positions())[caller.f_lasti // 2]
    with suppress(SyntaxError, ValueError):
        for statement in ast.parse("".join(linecache.getlines(caller.f_code.co_filename))).body:
            match statement:
                case ast.Expr(ast.Call() as call) if (call.end_lineno, call.end_col_offset) == (last_line, last_column):
                    given = {each.arg or "*": each.value for each in call.keywords}
                    given |= {"": call.args[2]} if call.args[2:] else {}
                    calls = {
                        name: each for name, each in given.items() if isinstance(each, ast.Call | ast.GeneratorExp)
                    }
                    return {name: _evaluated(ast.unparse(each), caller.f_globals) for name, each in calls.items()}
    return {}


def _evaluated(text: str, names: dict[str, Any]) -> Evaluated:
    return Evaluated(with_copies(globals_used(names, global_names(compile(text, "", "eval")))), text)


def play(name: str, instrument: Any = None, rhythm: Any = None, /, **controls: Any) -> None:
    """Play a pattern from the next bar line, in place of the one of that name.

    play("bass", acid, note="c2 ~ [c2 eb2] <g1 bb1>", cutoff="400 900")
    play("hats", hat, "x(5,8)")
    play("tune", bell, degree=[0, 2, 4, None], root="a4", scale="minor", legato=0.5)

    In the instrument's place, words name instruments, samples or the kit, and a pattern brings its own sounds.

    play("drums", "bd*2 [~ sd:1] hh*4", gain=0.8)
    play("tune", note("c4 e4 g4").sound("bell").every(4, rev))

    A control takes a number, a list, mini-notation, a sweep(...), a generator or a function.
    Notation: ~ rest, [a b] in one step, <a b> one a bar, a,b together, a|b either, a*2 faster, a/2 slower,
    a!3 repeated, a@3 longer, a? perhaps, a(3,8) Euclidean.

    A node, or a tuple of them for the channels, sounds at once. With controls, it plays a pattern on its arguments.

    play("drone", low)
    play("wash", low * 0.3, bus=room)
    play("wobble", low, hp="400 900 <600 2000>")
    """
    if is_sound(instrument) and rhythm is None and controls.keys() <= {"bus"} and isinstance(name, str) and name:
        target = controls.get("bus", master)
        if target is not master and not isinstance(target, Bus):
            raise PatchError(f'play {name}: bus takes a bus, such as bus("room"), not {target!r}')
        with _sequencer():
            current_server().patchbay.play(name, instrument, target if isinstance(target, Bus) else None)
        return
    if method := uncalled_method(instrument):
        raise PatchError(f"play {name}: .{method} is a method, and needs its brackets: .{method}(...)")
    if isinstance(instrument, FunctionType):
        raise PatchError(f"{instrument.__name__} is a plain function: put @instr above its def")
    has_sounds = is_patterned(instrument) and not is_sound(instrument)
    if not isinstance(name, str) or not name or not (has_sounds or isinstance(instrument, Instrument | Node | Gone)):
        raise PatchError(
            'play takes a name and an instrument first, as in play("bass", acid, note="c2 eb2"), '
            'or a name and sounds, as in play("drums", "bd sd")'
        )
    kind = EventPhrase if has_sounds else NodePhrase if isinstance(instrument, Node) else Phrase
    server = current_server()
    try:
        phrase = kind(server, name, instrument, rhythm, controls)
    except PatchError as error:
        raise PatchError(f"play {name}: {error}") from None
    for hint in phrase.hints:
        server.say(f"play {name}: {hint}")
    if isinstance(instrument, Node) and instrument not in set(server.patchbay.sounding()) and not loading.get():
        server.say(f'play {name}: that moves {instrument.name}, which is silent until play("drone", {instrument.name})')
    running = [key for key, each in {"": rhythm, **controls}.items() if isinstance(each, Iterator)]
    if running:
        phrase.typed = {key: text for key, text in _typed_arguments(sys._getframe(1)).items() if key in running}
    with _sequencer() as sequencer:
        sequencer.play(name, phrase)


def live_loop(function: Callable[[], Any] | None = None, /, *, times: int | None = None) -> Any:
    """Run a generator from the next bar line, again and again or so many times. It yields the beats to wait.

    @live_loop
    def drip():
        bell(note=rng.choice([72, 75, 79]), dur=0.2)
        yield 0.75
    """

    def start(marked: Callable[[], Any]) -> Callable[[], Any]:
        loop = Loop(marked, times)
        with _sequencer() as sequencer:
            sequencer.play(marked.__name__, loop, unless_alike=loading.get() is not None)
        return marked

    return start if function is None else start(function)


def _names(given: tuple[Any, ...]) -> list[str]:
    """A loop, or a node that is played, may be given as itself."""
    names = []
    for each in given:
        if isinstance(each, Node):
            names += current_server().patchbay.played_as(each)
        else:
            names.append(each.name if isinstance(each, Instrument) else getattr(each, "__name__", each))
    return names


def stop(*names: Any) -> None:
    """Stop the patterns and loops of these names at once, or with none, all of them."""
    with _sequencer() as sequencer:
        sequencer.stop(*_names(names))


def mute(*names: Any) -> None:
    """Silence these patterns, or all. They keep their place until `unmute`."""
    with _sequencer() as sequencer:
        sequencer.switch("muted", *_names(names))


def unmute(*names: Any) -> None:
    """Undo `mute` for these patterns, or for all."""
    with _sequencer() as sequencer:
        sequencer.switch("muted", *_names(names), on=False)


def solo(*names: Any) -> None:
    """Hear only these patterns, and those that are solo already, until `unsolo`."""
    with _sequencer() as sequencer:
        sequencer.switch("soloed", *_names(names))


def unsolo(*names: Any) -> None:
    """Undo `solo` for these patterns, or for all."""
    with _sequencer() as sequencer:
        sequencer.switch("soloed", *_names(names), on=False)


def _shown(value: Any) -> str:
    if isinstance(value, tuple) and is_sound(value):
        return f"({', '.join(map(brief, value))})"
    return brief(value) if isinstance(value, Node) else shown(value)


def patterns() -> None:
    """List the patterns and loops."""
    sequencer = current_server().sequencer
    for name, each in sequencer.performers.items():
        text = each.source(_shown)
        print(f"{name} ({sequencer.desk.state_of(name)}): {text}")
    if not sequencer.performers:
        print("no patterns")


def tempo(bpm: float | None = None, glide: float = 0) -> float | None:
    """Set the beats a minute, at once or over `glide` seconds. With no number, give the tempo last set."""
    with _sequencer() as sequencer:
        if bpm is None:
            declare(("reads", "tempo"), sequencer.tempo)
            return sequencer.tempo
        sequencer.set_tempo(bpm, glide)
    return None


def meter(notes: int | None = None, unit: int = 4) -> tuple[int, int] | None:
    """From the next bar line, a bar has so many notes of this value: meter(3) is 3/4, and meter(7, 8) is 7/8.

    A pattern's bar stretches to fit. The tempo, and a loop's beats, still count quarter notes.
    With no number, give the meter last set, as (notes, unit).
    """
    with _sequencer() as sequencer:
        if notes is None:
            return sequencer.meter.notes, sequencer.meter.unit
        sequencer.set_meter(checked_meter(notes, unit))
    return None


def swing(amount: float, step: float = 0.25) -> None:
    """From the next bar line, delay every second step by this share of a step: 0 is straight, 1/3 triplets.

    `step` is in beats: 0.25 swings sixteenths, and 0.5 eighths.
    """
    with _sequencer() as sequencer:
        sequencer.set_swing(amount, step)
