"""Saving over a file that was loaded: its text stays where it is still true, and is replaced in place where not."""

import ast
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from livesynth.instrument.instrument import Instrument, Version
from livesynth.sequencer.clock import DEFAULT_TEMPO
from livesynth.sequencer.mutes import SWITCHES
from livesynth.sequencer.scenes import Scene
from livesynth.server.source import Sources
from livesynth.usercode.captures import Use, imprint
from livesynth.usercode.facts import ABOUT_STATEMENTS, DELETED, Given, Key
from livesynth.usercode.files import HEADER
from livesynth.usercode.origins import Remark, add_remark
from livesynth.usercode.statements import Statement
from livesynth.workspace.page import Page, commented, comments_in, is_same
from livesynth.workspace.values import SPARE_NAME, UnwritableError
from livesynth.workspace.writer import PostponedError, Writer, voices_in

_ONE_PURPOSE = (ast.FunctionDef, ast.ClassDef, ast.Assign, ast.Import, ast.ImportFrom, ast.Expr, ast.With, ast.Delete)


@dataclass(eq=False)
class _Entry:
    """A statement of the file. `stale` are those of its facts that no later one gives, and that are no longer so."""

    statement: Statement
    given: Given
    uses: list[Use] = field(default_factory=list)
    stale: list[Key] = field(default_factory=list)
    is_kept: bool = True

    @property
    def text(self) -> str:
        return "\n".join(self.statement.lines)


def _is_spare(key: Key) -> bool:
    """A name that an earlier save made up, which stays only for as long as a later line reads it."""
    return key[0] == "name" and SPARE_NAME.fullmatch(str(key[1])) is not None


def _takes_same_calls(old: Version, new: Instrument | None) -> bool:
    """Whether a line that was written for an earlier version of an instrument still runs."""
    if new is not old.instrument or (new.definition.bus is None) != (old.definition.bus is None):
        return False
    before = list(old.definition.controls.values())
    return [(each.name, each.is_required) for each in before] == [
        (each.name, each.is_required)
        for place, each in enumerate(new.controls.values())
        if place < len(before) or each.is_required
    ]


class Merge:
    def __init__(self, sources: Sources, writer: Writer, page: Page, statements: list[Statement]) -> None:
        self._sources, self._writer, self._page = sources, writer, page
        self._entries = [_Entry(each, sources.files.given_by(each)) for each in statements]
        self.given = {key: value for each in self._entries for key, value in each.given}
        self._changed_in_place = {
            str(key[1])
            for key, marks in self.given.items()
            if key[0] == "imprint" and imprint(self.given["name", key[1]], into_arrays=True) != marks
        }
        self._choose()

    def _is_still_so(self, key: Key, value: Any) -> bool:
        instruments, present = self._writer.instruments, self._writer.present
        match key:
            case ("name", str(name)):
                is_held = is_same(self._writer.namespace.get(name, DELETED), value)
                return is_held and name not in self._changed_in_place and not _is_spare(key)
            case ("instrument", str(name)):
                if value is None or name not in instruments:
                    return value is None and name not in instruments
                if not value.definition.is_users:
                    return not instruments[name].definition.is_users
                return bool(self._settled(value) == instruments[name].version)
            case ("knob", str(name), str(control)):
                return name in instruments and bool(instruments[name].values.get(control) == value)
            case ("note", _):
                return bool(value.held and not value.ended)
        return bool((present[key].value if key in present else None) == value)

    def _settled(self, version: Version) -> Version:
        """As the whole file left it: a later line may have changed one of its tables or helpers.

        It is then built again at the end of the file, with the globals as they will be there.
        """
        settled: Version = self.given.get(("settled", version.instrument.name), version)
        names = self._writer.namespace
        same_globals = all(is_same(names.get(each.name, each.value), each.as_it_was) for each in settled.build.uses)
        is_reliable = settled.build is version.build or same_globals
        return settled if settled.definition is version.definition and is_reliable else version

    @staticmethod
    def _counts(key: Key, value: Any, entry: _Entry) -> bool:
        """A name that only holds the statement's own note or instrument is no fact beside that."""
        if key[0] != "name":
            return key[0] not in ABOUT_STATEMENTS
        is_own = isinstance(value, Instrument) and any(other == ("instrument", value.name) for other, _ in entry.given)
        return not (is_own or voices_in(value) or str(key[1]).startswith("__"))

    def _choose(self) -> None:
        """From the end backwards, since a statement must stay for as long as a later one depends on it."""
        later: set[Key] = set()
        read: set[str] = set()
        mentioned: set[str] = set()
        all_is_read = False
        for entry in reversed(self._entries):
            own = {key: value for key, value in entry.given if self._counts(key, value, entry)}
            own = {key: value for key, value in own.items() if key not in later or _is_spare(key)}
            entry.stale = [key for key, value in own.items() if not self._is_still_so(key, value)]
            if entry.stale and not all_is_read and self._is_replaceable(entry, own):
                entry.is_kept = self._is_depended_on(entry, read, mentioned)
            later.update(key for key, _ in entry.given)
            if entry.is_kept:
                entry.uses = self._uses(entry.statement)
                read = read - {key[1] for key, _ in entry.given if key[0] == "name"} | {
                    each.name for each in entry.uses
                }
                mentioned.update(re.findall(r"\w+", entry.text), (each.name for each in entry.uses))
                mentioned.update(each.name for each in self._instruments_in(entry.uses))
                all_is_read |= any(key == ("reads all",) for key, _ in entry.given)

    @staticmethod
    def _instruments_in(uses: list[Use]) -> list[Instrument]:
        held = (
            value
            for use in uses
            for value in (
                use.value.values()
                if isinstance(use.value, dict)
                else use.value
                if isinstance(use.value, list | tuple)
                else [use.value]
            )
        )
        return [each for each in held if isinstance(each, Instrument)]

    @staticmethod
    def _is_replaceable(entry: _Entry, own: dict[Key, Any]) -> bool:
        """A loop, a condition or a load may do more than its facts show."""
        statement = entry.statement
        if any(key[0] == "file" for key, _ in statement.gave) or not all(
            isinstance(each, _ONE_PURPOSE) for each in statement.nodes
        ):
            return False
        return len(entry.stale) == len(own) or (
            len(statement.nodes) == 1 and all(key[0] == "knob" for key in own) and ".set(" in entry.text
        )

    def _is_depended_on(self, entry: _Entry, read: set[str], mentioned: set[str]) -> bool:
        for key, value in entry.given:
            if key[0] == "instrument" and value is not None and key[1] in mentioned:
                if not _takes_same_calls(value, self._writer.instruments.get(str(key[1]))):
                    return True
            elif key[0] == "name" and key[1] in read and (key in entry.stale or voices_in(value)):
                return True
        return False

    def _uses(self, statement: Statement) -> list[Use]:
        """What must be in place before it runs, also for its instruments and the files that it loads."""
        uses, own = statement.uses(self._sources.namespace), set[object]()
        for key, value in statement.gave:
            if key[0] == "instrument" and value is not None:
                uses += [
                    each for each in value.build.uses if is_same(statement.seen.get(each.name, DELETED), each.value)
                ]
        for inner in self._sources.files.statements_loaded_by(statement):
            uses += [each for each in self._uses(inner) if each.name not in own]
            own.update(key[1] for key, _ in self._sources.files.given_by(inner) if key[0] == "name")
        return [each for each in uses if each.names is self._sources.namespace and not each.name.startswith("__")]

    def write(self) -> None:
        page, writer = self._page, self._writer
        page.facts |= {("tempo",): DEFAULT_TEMPO, ("swing",): (0.0, 0.25)}
        last_giver = {key: entry for entry in self._entries if entry.is_kept for key, _ in entry.given}
        writer.pending = {key for key in last_giver if self._is_pending(key)}
        postponed: list[Key] = []
        for entry in self._entries:
            writer.pending -= {key for key, _ in entry.given if last_giver.get(key) is entry}
            above = [line for line in entry.statement.above if not HEADER.match(line)]
            if entry.is_kept:
                self._keep(entry, above, postponed)
            else:
                postponed += self._replace(entry, above)

    def _is_pending(self, key: Key) -> bool:
        return key[0] not in ABOUT_STATEMENTS and self._is_still_so(key, self.given[key])

    def _keep(self, entry: _Entry, above: list[str], postponed: list[Key]) -> None:
        page, writer, pending = self._page, self._writer, self._writer.pending
        words, is_written = set(re.findall(r"\w+", entry.text)), False
        writer.pending = set()
        with writer.or_omitted(f"the line {entry.text.partition(chr(10))[0]:.60}"):
            for key in (each for each in postponed if each[0] == "instrument" and each[1] in words):
                writer.write(key)
            for key, scene in entry.given:
                if key == ("reads all",) and isinstance(scene, str) and ("scene", scene) not in page.facts:
                    writer.write(("scene", scene))
            # Twice, since writing one may rebind another.
            for use in entry.uses * 2:
                if not is_same(page.names.get(use.name, DELETED), use.value):
                    writer.bind(use.name, use.value)
            writer.pending = pending | {key for key, _ in entry.given}
            for version in (value for key, value in entry.given if key[0] == "instrument" and value is not None):
                self._prepare_for(version)
            is_written = True
        writer.pending = pending
        page.copy_lines([*above, *(entry.statement.lines if is_written else [commented(entry.text)])])
        for key, value in entry.given if is_written else ():
            if self._is_pending(key):
                page.remarks.pop(key, None)
            if key[0] == "scene" and ("reads all",) in dict(entry.given) and not self._page_gives(value[0]):
                continue
            writer.apply([(key, self._settled(value) if key[0] == "instrument" and value is not None else value)])
            if key[0] == "name" and key[1] in self._changed_in_place and value is self.given[key]:
                page.outdated.add(str(key[1]))

    def _page_gives(self, scene: Scene) -> bool:
        """Whether `scene(...)` would store the same at this point. It may also have caught what the prompt had set."""
        facts = {key: value for key, value in self._page.facts.items() if value is not None}
        stored: dict[Key, Any] = {("tempo",): scene.tempo, ("swing",): scene.swing}
        stored |= {("pattern", name): each.version for name, each in scene.performers.items()}
        stored |= {(switch, name): True for switch in SWITCHES for name in getattr(scene.desk, switch)}
        stored |= {("knob", owner, name): each for owner, knobs in scene.knobs.items() for name, each in knobs.items()}
        has_more = any(key[0] in ("pattern", *SWITCHES) and key not in stored for key in facts)
        return not has_more and all(facts.get(key) == value for key, value in stored.items())

    def _prepare_for(self, version: Version) -> None:
        for path, folder in version.build.sounds.items():
            if not path.is_file():
                raise UnwritableError(f"{path} is gone")
            if folder is not None:
                self._writer.look_in(folder)
        if not version.instrument.is_deleted:
            with suppress(PostponedError):
                self._writer.write_earlier(version.instrument, effects_only=True)

    def _replace(self, entry: _Entry, above: list[str]) -> list[Key]:
        """Returns the facts that have to wait for later lines."""
        page, postponed = self._page, []
        keys = [key for key, value in entry.given if key in entry.stale or key[0] == "knob"]
        if not all(map(self._has_successor, keys)) or not self._is_plain(entry.statement):
            page.copy_lines([*above, commented(entry.text)])
        else:
            page.copy_lines(above)
            if comments_in(entry.text):
                add_remark(page.remarks, keys[-1], Remark([], entry.statement.lines))
        page.joins_next = True
        for key in keys:
            try:
                with page.attempt():
                    self._writer.write_or_omit(key)
            except PostponedError:
                postponed.append(key)
        page.joins_next = False
        return postponed

    def _has_successor(self, key: Key) -> bool:
        """Whether nothing is lost if the text that gave a fact goes."""
        writer = self._writer
        match key:
            case ("name", str(name)):
                return name in writer.namespace or _is_spare(key) or name == "livesynth"
            case ("instrument", name):
                return name in writer.instruments
            case ("knob", str(name), control):
                return name in writer.instruments and control in writer.instruments[name].controls
        return key in writer.present or key[0] in ("muted", "soloed")

    def _is_plain(self, statement: Statement) -> bool:
        """A call of the user's own function says more than the facts that it gave."""
        for node in statement.nodes:
            match node:
                case ast.Expr(ast.Call(ast.Name(word))) if statement.seen.get(word) is not self._sources.language.get(
                    word
                ):
                    return False
        return True
