"""Which statements of a loaded file a save keeps as they are, and which have been overtaken by the prompt."""

import ast
import re
from dataclasses import dataclass, field
from typing import Any

from livesynth.instrument.instrument import Instrument, Version
from livesynth.server.server import Server
from livesynth.usercode.captures import Use, imprint, is_same, reachable
from livesynth.usercode.facts import ABOUT_STATEMENTS, DELETED, SPARE_NAME, WHOLE_SET, Fact, Given, Key
from livesynth.usercode.statements import Statement
from livesynth.workspace.writer import voices_in

_ONE_PURPOSE = (ast.FunctionDef, ast.ClassDef, ast.Assign, ast.Import, ast.ImportFrom, ast.Expr, ast.With, ast.Delete)


@dataclass(eq=False)
class Entry:
    """A statement of the file. `stale` are those of its facts that no later one gives, and that are no longer so."""

    statement: Statement
    given: Given
    uses: list[Use] = field(default_factory=list)
    stale: list[Key] = field(default_factory=list)
    is_kept: bool = True

    @property
    def text(self) -> str:
        return "\n".join(self.statement.lines)

    @property
    def words(self) -> set[str]:
        return set(re.findall(r"\w+", self.text))

    @property
    def reads(self) -> dict[Key, Any]:
        """The facts that it asked for, such as the tempo, with the answers."""
        return {key[1:]: value for key, value in self.given if key[0] == "reads"}

    @property
    def versions(self) -> list[Version]:
        """Of the instruments that it defined."""
        return [value for key, value in self.given if key[0] == "instrument" and value is not None]


@dataclass
class _Needs:
    """What the statements that stay, from some line on, depend on."""

    names: set[str] = field(default_factory=set)
    instruments: set[str] = field(default_factory=set)
    facts: dict[Key, Any] = field(default_factory=dict)

    def add(self, entry: Entry) -> None:
        """For a statement that comes before all that were added so far."""
        self.names -= {key[1] for key, _ in entry.given if key[0] == "name"}
        self.names |= {each.name for each in entry.uses}
        held = reachable(each.value for each in entry.uses)
        self.instruments |= entry.words | {each.name for each in held if isinstance(each, Instrument)}
        self.facts |= entry.reads


def is_spare(key: Key) -> bool:
    """A name that an earlier save made up, which stays only for as long as a later line reads it."""
    return key[0] == "name" and SPARE_NAME.fullmatch(str(key[1])) is not None


def _counts(key: Key, value: Any, entry: Entry) -> bool:
    """Whether it is a fact of the set. A name that only holds the statement's own note or instrument is none."""
    if key[0] != "name":
        return key[0] not in ABOUT_STATEMENTS
    is_own = isinstance(value, Instrument) and any(each.instrument is value for each in entry.versions)
    return not (is_own or voices_in(value) or str(key[1]).startswith("__"))


def _is_replaceable(entry: Entry, own: dict[Key, Any]) -> bool:
    """Whether its facts are all that it does, and can be written anew. A loop, a condition or a load may do more."""
    nodes = entry.statement.nodes
    if any(key[0] == "file" for key, _ in entry.statement.gave):
        return False
    is_a_set = len(nodes) == 1 and ".set(" in entry.text and all(key[0] in ("knob", "drive", "node") for key in own)
    is_csound = len(nodes) == 1 and entry.text.startswith("csound(")
    return all(isinstance(each, _ONE_PURPOSE) for each in nodes) and (
        len(entry.stale) == len(own) or is_a_set or is_csound
    )


def _takes_same_calls(old: Version, new: Instrument | None) -> bool:
    """Whether a line that was written for an earlier version of an instrument still runs."""
    if new is not old.instrument or (new.definition.bus is None) != (old.definition.bus is None):
        return False
    before, now = (
        [(each.name, each.is_required) for each in definition.controls.values()]
        for definition in (old.definition, new.definition)
    )
    return now[: len(before)] == before and not any(is_required for _, is_required in now[len(before) :])


class Choice:
    """`given` is what the whole file gave. `changed_in_place` are its names whose objects have been altered since."""

    def __init__(self, server: Server, statements: list[Statement], present: dict[Key, Fact]) -> None:
        self._server, self._sources, self._present = server, server.sources, present
        self._namespace, self._instruments = dict(server.sources.namespace), server.instruments
        self.entries = [Entry(each, server.sources.files.given_by(each)) for each in statements]
        self.given = {key: value for each in self.entries for key, value in each.given}
        self.changed_in_place = {
            str(key[1])
            for key, marks in self.given.items()
            if key[0] == "imprint"
            and isinstance(key[1], str)
            and imprint(self.given["name", key[1]], into_arrays=True) != marks
        }
        self._choose()

    def _choose(self) -> None:
        """From the end backwards, since a statement must stay for as long as a later one depends on it."""
        later, needs = set[Key](), _Needs()
        for entry in reversed(self.entries):
            facts = {key: value for key, value in entry.given if _counts(key, value, entry)}
            own = {key: value for key, value in facts.items() if key not in later or is_spare(key)}
            entry.stale = [key for key, value in own.items() if not self.is_still_so(key, value)]
            if entry.stale and _is_replaceable(entry, own):
                entry.is_kept = self._is_needed(entry, needs)
            later.update(key for key, _ in entry.given)
            if entry.is_kept:
                entry.uses = self._uses(entry.statement)
                needs.add(entry)

    def is_still_so(self, key: Key, value: Any) -> bool:
        instruments = self._instruments
        match key:
            case ("name", str(name)):
                is_held = is_same(self._namespace.get(name, DELETED), value)
                return is_held and name not in self.changed_in_place and not is_spare(key)
            case ("attribute", str(name), str(attribute)):
                return is_same(getattr(self._namespace.get(name), attribute, DELETED), value)
            case ("instrument", str(name)):
                if value is None or name not in instruments:
                    return value is None and name not in instruments
                if not value.definition.is_users:
                    return not instruments[name].definition.is_users
                return self.settled(value) == instruments[name].version
            case ("knob", str(name), str(control)):
                return name in instruments and bool(instruments[name].values.get(control) == value)
            case ("node", _):
                return bool(imprint(value) == self.given.get(("imprint", key)))
            case ("note", _):
                return bool(value.held and not value.ended)
            case ("pattern", str(name)) if value is not None and self._server.sequencer.has_ended(name, value):
                return True
        return bool((self._present[key].value if key in self._present else None) == value)

    def settled(self, version: Version) -> Version:
        """An instrument as the whole file left it: a later line may have changed one of its tables or helpers.

        It is then built again at the end of the file. That holds only while its globals are the same there.
        """
        settled: Version = self.given.get(("settled", version.instrument.name), version)
        is_reliable = settled.build is version.build or all(
            is_same(self._namespace.get(each.name, each.value), each.as_it_was) for each in settled.build.uses
        )
        return settled if settled.definition is version.definition and is_reliable else version

    def _is_needed(self, entry: Entry, needs: _Needs) -> bool:
        """Whether a later statement would fail, or give something else, without this one."""
        if WHOLE_SET in needs.facts:
            return True
        for key, value in entry.given:
            if key[0] == "instrument" and value is not None and key[1] in needs.instruments:
                is_needed = not _takes_same_calls(value, self._instruments.get(str(key[1])))
            elif key[0] in ("name", "attribute"):
                is_needed = key[1] in needs.names and (key in entry.stale or bool(voices_in(value)))
            else:
                is_needed = key in needs.facts and needs.facts[key] == value
            if is_needed:
                return True
        return False

    def _uses(self, statement: Statement) -> list[Use]:
        """What must be in place before it runs, also for its instruments and the files that it loads."""
        namespace, files = self._sources.namespace, self._sources.files
        uses, own = statement.uses(namespace), set[object]()
        for version in Entry(statement, statement.gave).versions:
            uses += [each for each in version.build.uses if is_same(statement.seen.get(each.name, DELETED), each.value)]
        for inner in files.statements_loaded_by(statement):
            uses += [each for each in self._uses(inner) if each.name not in own]
            own.update(key[1] for key, _ in files.given_by(inner) if key[0] == "name")
        return [each for each in uses if each.names is namespace]
