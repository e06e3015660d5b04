"""The present set as the text of a patch, written from the live objects and not from their history."""

from contextlib import suppress

from livesynth.bundled import is_bundled
from livesynth.server.server import Server
from livesynth.usercode.facts import Key
from livesynth.usercode.file_run import FileRun
from livesynth.usercode.files import FORMAT, HEADER
from livesynth.usercode.origins import Remark, add_remark
from livesynth.usercode.statements import Statement
from livesynth.workspace.choosing import Choice
from livesynth.workspace.data import DataFolder
from livesynth.workspace.merging import Merge
from livesynth.workspace.page import Page, commented, comments_in
from livesynth.workspace.values import UnwritableError
from livesynth.workspace.writer import Writer, voices_in


class Snapshot:
    """The patch goes into the folder that holds `data`. `base` are the statements of the file that it replaces.

    `omitted` names what cannot be written, and `held` the named notes that sound and are left out.
    `essence` is the text without the comments on those.
    """

    def __init__(self, server: Server, data: DataFolder, base: list[Statement] | None = None) -> None:
        self._server, self._data, self._base = server, data, base
        first_try = self._write(set())
        # It keeps the objects alive, so that their ids still mean them.
        if shared := {each for each, count in first_try.meetings.items() if count > 1}:
            self._write(shared)

    def _write(self, shared: set[int]) -> Writer:
        server, sources = self._server, self._server.sources
        self._page = page = Page(sources.language)
        self._writer: Writer = Writer(server, page, self._data, shared)
        writer, given = self._writer, {}
        page.remarks = self._remarks()
        if self._base is not None:
            choice = Choice(server, self._base, writer.present)
            Merge(choice, writer, page).write()
            given = choice.given
        else:
            for folder in sources.files.folders:
                writer.look_in(folder)
        writer.write_the_rest()
        self._write_stopped_patterns(given)
        self._write_loose_remarks()
        self.essence, self.omitted = page.text, list(writer.omitted)
        self.held = self._note_held_voices()
        for comment in writer.omitted.values():
            page.add_once(comment)
        self.text = _with_header(page.text)
        return writer

    def _note_held_voices(self) -> list[str]:
        names = []
        for name, value in self._writer.namespace.items():
            voices = [each for each in voices_in(value) if each.held and not each.ended]
            if voices and name != "_" and not self._page.holds(name, value):
                names.append(name)
                calls = ", ".join(f"{each.instrument.name}(**{each.values})" for each in voices)
                self._page.add_once(commented(f"without {name}, as notes are not saved: {calls}"))
        return names

    def _remarks(self) -> dict[Key, Remark]:
        """The comments from the prompt, and from the user's files unless one of those is being replaced."""
        sources, remarks = self._server.sources, dict[Key, Remark]()
        runs = [run for path, run in sources.files.runs.items() if not is_bundled(path) and self._base is None]
        # Newest first, since a file that was saved from another has that one's comments already.
        earlier_lines: set[str] = set()
        for found in [*map(_remarks_of, reversed(runs)), list(sources.origins.remarks.items())]:
            lines = {id(each): _comment_lines(each) for _, each in found}
            for key, remark in found:
                if not lines[id(remark)] <= earlier_lines:
                    add_remark(remarks, key, remark)
            earlier_lines.update(*lines.values())
        return remarks

    def _write_stopped_patterns(self, given: dict[Key, object]) -> None:
        """As comments, with what only they use, so that a hush does not cost the set its patterns."""
        page, writer = self._page, self._writer
        for name, each in self._server.sequencer.stopped.items():
            if given.get(("pattern", name)) != each.version:
                text = each.source(lambda value: getattr(value, "name", None) or repr(value)[:2000])
                with suppress(UnwritableError, RecursionError), page.attempt(undo_always=True) as first:
                    line = each.source(writer.expression)
                    text = "\n".join([*page.lines[first:], line]).strip()
                page.add_once(commented(text))

    def _write_loose_remarks(self) -> None:
        """Those whose statement is no longer in the set."""
        page, text = self._page, self._page.text
        for remark in page.remarks.values():
            for comment in ("\n".join(remark.above).strip(), *comments_in("\n".join(remark.lines))):
                if comment not in text:
                    page.write(comment)


def _comment_lines(remark: Remark) -> set[str]:
    return {*filter(str.strip, remark.above), *comments_in("\n".join(remark.lines))}


def _remarks_of(run: FileRun) -> list[tuple[Key, Remark]]:
    """A statement that gave no fact, such as a note, becomes a comment itself."""
    remarks = []
    for each in run.statements:
        above, lines = [line for line in each.above if not HEADER.match(line)], each.lines
        is_note = any(key[0] == "note" or voices_in(value) for key, value in each.gave)
        subject = None if is_note else each.subject
        if subject is None and not any(key[0] in ("file", "folder") for key, _ in each.gave):
            above, lines = [*above, commented("\n".join(lines))], []
        remarks.append((subject or ("remark", id(each)), Remark(above, lines)))
    return remarks


def _with_header(text: str) -> str:
    first, _, rest = text.partition("\n")
    header = f"# livesynth patch, format {FORMAT}\n"
    return f"{first}\n{header}{rest}" if first.startswith("#!") else f"{header}\n{text}"
