"""Saving over a file that was loaded: its text stays where it is still true, and is replaced in place where not."""

import ast
from contextlib import suppress
from itertools import takewhile
from typing import Any

from livesynth.instrument.instrument import Version
from livesynth.patchbay.drives import Drive, is_moving
from livesynth.patchbay.node import Node, NodesVersion, upstream
from livesynth.sequencer.clock import DEFAULT_TEMPO
from livesynth.sequencer.meter import COMMON_TIME
from livesynth.sequencer.mutes import SWITCHES
from livesynth.sequencer.scenes import Scene
from livesynth.usercode.captures import imprint, reachable
from livesynth.usercode.facts import ABOUT_STATEMENTS, WHOLE_SET, Key, call_source
from livesynth.usercode.files import HEADER
from livesynth.usercode.origins import Remark, add_remark
from livesynth.workspace.choosing import Choice, Entry, is_spare
from livesynth.workspace.page import Page, commented, comments_in
from livesynth.workspace.values import UnwritableError
from livesynth.workspace.writer import UNKNOWN, PostponedError, Writer


class Merge:
    """Writes the file's statements in their order. What the set has besides them is left for the writer."""

    def __init__(self, choice: Choice, writer: Writer, page: Page) -> None:
        self._choice, self._writer, self._page = choice, writer, page
        # Instruments whose new version could not take the old one's place, as it needs later lines.
        self._postponed: set[str] = set()

    def write(self) -> None:
        entries, writer = self._choice.entries, self._writer
        self._page.facts |= {("tempo",): DEFAULT_TEMPO, ("swing",): (0.0, 0.25)}
        last_giver = {key: entry for entry in entries if entry.is_kept for key, _ in entry.given}
        writer.pending = set(filter(self._is_final, last_giver))
        # The file's patterns may play samples that were added before it was loaded.
        for key in takewhile(lambda key: key not in last_giver, (key for key in writer.present if key[0] == "samples")):
            writer.write_or_omit(key)
        for entry in entries:
            above = [line for line in entry.statement.above if not HEADER.match(line)]
            (self._keep if entry.is_kept else self._replace)(entry, above)
            writer.pending -= {key for key, _ in entry.given if last_giver.get(key) is entry}

    def _is_final(self, key: Key) -> bool:
        """Whether the file's own text gives this fact as it is now."""
        return key[0] not in ABOUT_STATEMENTS and self._choice.is_still_so(key, self._choice.given[key])

    def _keep(self, entry: Entry, above: list[str]) -> None:
        """If what it needs cannot be written, it becomes a comment."""
        page, first_line = self._page, entry.text.partition("\n")[0]
        if not self._writer.attempt(f"the line {first_line:.60}", lambda: self._write_needs(entry)):
            page.copy_lines([*above, commented(entry.text)])
            return
        page.copy_lines([*above, *entry.statement.lines])
        for key, value in entry.given:
            if self._is_final(key):
                page.remarks.pop(key, None)
            self._apply(key, value, entry)

    def _write_needs(self, entry: Entry) -> None:
        """Before a statement that stays, put in place what it found there when it ran."""
        page, writer = self._page, self._writer
        with writer.without_postponing():
            for name in self._postponed & entry.words:
                writer.write(("instrument", name))
            for key, value in entry.reads.items():
                if key == ("tempo",) and page.facts[key] != value:
                    page.write(call_source("tempo", (value,), writer.expression))
                    page.facts[key] = value
                elif key[0] == "scene" and key not in page.facts:
                    writer.write(key)
            writer.bind_until_held({each.name: each.value for each in entry.uses}, as_the_file_made_them=True)
        for version in entry.versions:
            self._prepare_for(version)

    def _prepare_for(self, version: Version) -> None:
        for path, folder in version.build.sounds.items():
            if not path.is_file():
                raise UnwritableError(f"{path} is gone")
            if folder is not None:
                self._writer.look_in(folder)
        if not version.instrument.is_deleted:
            with suppress(PostponedError):
                self._writer.write_earlier(version.instrument, effects_only=True)

    def _apply(self, key: Key, value: Any, entry: Entry) -> None:
        """Take note of one fact of a statement that stays."""
        choice = self._choice
        if key[0] == "overtaken" and imprint(value[0]) != value[1]:
            self._page.outdated.add(str(key[1]))
        if key[0] == "node":
            if not choice.is_still_so(key, value):
                self._forget_all_fed_by(value)
            return
        if key[0] == "scene" and WHOLE_SET in entry.reads and not self._page_gives(value[0]):
            return
        if (
            key[0] == "pattern"
            and key not in self._writer.present
            and value is not None
            and choice.is_still_so(key, value)
        ):
            # It came to its own end, and so needs no `stop`.
            value = None
        self._writer.apply([(key, choice.settled(value) if key[0] == "instrument" and value is not None else value)])
        if key[0] == "name" and key[1] in choice.changed_in_place and value is choice.given[key]:
            self._page.outdated.add(str(key[1]))

    def _forget_all_fed_by(self, node: Node) -> None:
        """A statement that stays has changed a node to what it no longer is, so all that uses it is written anew."""
        page = self._page
        page.outdated |= {name for name, each in page.names.items() if node in set(upstream(reachable([each])))}
        for key, value in page.facts.items():
            if key[0] in ("pattern", "drive") and isinstance(value, NodesVersion) and value.uses(node):
                page.facts[key] = UNKNOWN

    def _page_gives(self, scene: Scene) -> bool:
        """Whether `scene(...)` would store the same at this point. It may also have caught what the prompt had set."""
        facts = {key: value for key, value in self._page.facts.items() if value is not None}
        stored: dict[Key, Any] = {("tempo",): scene.tempo, ("swing",): scene.swing}
        stored["meter",] = None if scene.meter == COMMON_TIME else scene.meter
        stored |= {("pattern", name): each.version for name, each in scene.performers.items()}
        stored |= {(switch, name): True for switch in SWITCHES for name in getattr(scene.desk, switch)}
        driven = {
            ("drive", owner, name) for owner, knobs in scene.knobs.items() for name in knobs if is_moving(knobs[name])
        }
        has_more = any(
            key[0] in ("pattern", "drive", *SWITCHES) and key not in stored and key not in driven for key in facts
        )
        has_knobs = all(self._page_has_knobs(owner, knobs) for owner, knobs in scene.knobs.items())
        return not has_more and has_knobs and all(facts.get(key) == value for key, value in stored.items())

    def _page_has_knobs(self, owner: str, knobs: dict[str, Any]) -> bool:
        facts, node = self._page.facts, self._page.names.get(owner)
        for name, value in knobs.items():
            if isinstance(node, Node) and ("instrument", owner) not in facts:
                given = facts.get(("argument", node.whole, name))
            elif isinstance(drive := facts.get(("drive", owner, name)), NodesVersion) and isinstance(
                drive.owner, Drive
            ):
                given = drive.owner.source
            else:
                given = facts.get(("knob", owner, name))
            if given is not value and (is_moving(given) or is_moving(value) or given != value):
                return False
        return True

    def _replace(self, entry: Entry, above: list[str]) -> None:
        """Write its facts as they are now in its place. Its text becomes a comment if something would be lost."""
        page = self._page
        keys = [key for key, _ in entry.given if key in entry.stale or key[0] == "knob"]
        if not all(map(self._has_successor, keys)) or self._calls_own_function(entry):
            page.copy_lines([*above, commented(entry.text)])
        else:
            # Blank lines must not pile up where statements have gone.
            is_spaced = not any(map(str.strip, above)) and not "".join(page.lines[-1:]).strip()
            page.copy_lines([] if is_spaced else above)
            if comments_in(entry.text):
                add_remark(page.remarks, keys[-1], Remark([], entry.statement.lines))
        page.joins_next = True
        for key in keys:
            try:
                self._writer.write_or_omit(key)
            except PostponedError:
                if key[0] == "instrument":
                    self._postponed.add(str(key[1]))
        page.joins_next = False
        if any(key[0] == "orchestra" for key in keys):
            self._postponed.update(each.instrument.name for each in entry.versions)

    def _has_successor(self, key: Key) -> bool:
        """Whether nothing is lost if the text that gave a fact goes."""
        writer = self._writer
        match key:
            case ("name" | "attribute", str(name), *_):
                return name in writer.namespace or is_spare(key) or name == "livesynth"
            case ("instrument", name):
                return name in writer.instruments
            case ("knob", str(name), control):
                return name in writer.instruments and control in writer.instruments[name].controls
        return key in writer.present or key[0] in (*SWITCHES, "node", "drive")

    def _calls_own_function(self, entry: Entry) -> bool:
        """Such a line says more than the facts that it gave."""
        for node in entry.statement.nodes:
            match node:
                case ast.Expr(ast.Call(ast.Name(word))) if not self._writer.is_word(entry.statement.seen.get(word)):
                    return True
        return False
