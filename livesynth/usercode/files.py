"""The user's files that a server has loaded: what each held, what it gave, and the folders that they lie in."""

import re
from pathlib import Path

from livesynth.bundled import is_bundled
from livesynth.errors import LivesynthError
from livesynth.usercode.facts import Given
from livesynth.usercode.file_run import FileRun, loading
from livesynth.usercode.statements import Statement

FORMAT = 2
HEADER = re.compile(r"# livesynth patch, format (\d+)")


def check_format(path: Path, text: str) -> None:
    if (header := HEADER.search(text, 0, 200)) and int(header[1]) > FORMAT:
        raise LivesynthError(f"{path} was saved in format {header[1]} by a newer livesynth; this one reads {FORMAT}")


class Files:
    """All go by their resolved paths."""

    def __init__(self) -> None:
        # The last good run of each.
        self.runs: dict[Path, FileRun] = {}
        # What each held when it was last loaded or saved.
        self.texts: dict[Path, str] = {}
        # Those that `save` wrote last, and that have not been loaded since.
        self.saved: set[Path] = set()
        self.failed: set[Path] = set()
        self.last_to_set: Path | None = None
        # Oldest first. Modules and sound files are looked for here.
        self.folders: list[Path] = []

    def look_in(self, folder: Path) -> None:
        if not is_bundled(folder := folder.resolve()):
            self.folders = [*(each for each in self.folders if each != folder), folder]

    def module_folders(self) -> list[Path]:
        """In the order in which an import searches them."""
        run = loading.get()
        return [*([] if run is None else [run.path.parent]), *reversed(self.folders), Path.cwd()]

    def statements_loaded_by(self, statement: Statement) -> list[Statement]:
        """Those of the files that it loads, as they were last run."""
        paths = [key[1] for key, _ in statement.gave if key[0] == "file"]
        return [each for path, run in self.runs.items() if path in paths for each in run.statements]

    def given_by(self, statement: Statement) -> Given:
        """Its facts, with those of the files that it loads."""
        facts: Given = []
        for key, value in statement.gave:
            is_loaded = key[0] == "file" and key[1] in self.runs
            facts += self.given_by_file(Path(str(key[1]))) if is_loaded else [(key, value)]
        return facts

    def given_by_file(self, path: Path) -> Given:
        return [fact for each in self.runs[path].statements for fact in self.given_by(each)]
