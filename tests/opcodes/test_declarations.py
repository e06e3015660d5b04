"""What follows from declaring an opcode, and that each has a case beside Csound."""

import importlib
import re
from pathlib import Path

import pytest

from livesynth import opcodes, tables
from livesynth.csound.translate.adapters import ADAPTERS
from livesynth.opcodes.families import DECLARATIONS, FILTERS
from livesynth.repl.help import TOPICS, explain
from tests.opcodes import test_aliases
from tests.reference import STUBS, stub


def all_tests():
    for file in Path(__file__).parent.glob("test_*.py"):
        module = importlib.import_module(f"tests.opcodes.{file.stem}")
        yield from (each for name, each in vars(module).items() if name.startswith("test_"))


def names_in(case):
    """What one set of parameters compares: the names on both its sides, or the routine of an f statement."""
    if "statement" in case:
        return {f"gen{abs(int(case['statement'].split()[1])):02}"}
    routines = {f"gen{int(number):02}" for number in re.findall(r"f\d+ 0 \d+ -?(\d+)", case.get("theirs", ""))}
    ours, theirs = (set(re.findall(r"\w+", case.get(side, ""))) for side in ("ours", "theirs"))
    return ours & (theirs | routines)


def names_with_a_case():
    found = set()
    for test in all_tests():
        found.update(getattr(test, "covers", ()))
        for mark in getattr(test, "pytestmark", ()):
            if mark.name == "parametrize":
                names, rows = mark.args
                for row in rows:
                    found |= names_in({names: row} if isinstance(names, str) else dict(zip(names, row, strict=True)))
    return found


def test_every_opcode_and_gen_routine_has_a_case_beside_csound():
    assert {*opcodes.__all__, *tables.__all__} - names_with_a_case() == set()


def test_every_alias_has_a_case_beside_csound():
    assert {alias for each in DECLARATIONS.values() for alias in each.aliases} == set(test_aliases.CASES)
    for alias, case in test_aliases.CASES.items():
        assert re.search(rf" {alias}[ (]", case)


def test_every_adapter_is_for_a_declared_name():
    assert set(ADAPTERS) <= {name for each in DECLARATIONS.values() for name in each.csound_names}


@pytest.mark.parametrize("package", [opcodes, tables])
def test_the_package_exports_what_any_of_its_files_declares(package):
    sources = "".join(file.read_text(encoding="utf-8") for file in Path(package.__file__).parent.glob("*.py"))
    declared = re.findall(r"^@(?:\w+\.opcode|\w+\.processor|gen_routine)\b.*?^def (\w+)", sources, re.M | re.S)
    assert sorted(declared) == package.__all__, "a new file needs its import in __init__.py"


def test_the_stubs_are_current():
    for path, package in STUBS.items():
        assert path.read_text() == stub(package), "run python -m tests.reference"


@pytest.mark.parametrize(
    ("csound", "cause"),
    [({"rates": "ax"}, "rates are letters"), ({"rates": "a", "aliases": {"butlp": "a"}}, "butlp is declared twice")],
)
def test_a_wrong_declaration_is_refused(csound, cause):
    def muffle(sig):
        return sig

    with pytest.raises(ValueError, match=cause):
        FILTERS.processor(**csound)(muffle)
    assert "muffle" not in DECLARATIONS


def test_help_lists_by_family_and_gives_the_names_in_csound(server):
    lines = dict(line.split(": ", 1) for line in explain(server).splitlines() if ": " in line)
    assert next(iter(lines)) == "Oscillators"
    assert {"tone", "moogladder"} <= set(lines["Filters"].split())
    assert "gen10" in lines["GEN routines"]
    assert {"play", "tone", "gen10"} & set(lines["Also"].split()) == {"play"}
    assert explain(server, "tone").endswith("In Csound files: tone (a), tonek (k)")


def test_help_groups_the_words_of_the_graph_and_tells_how_each_is_called(server):
    assert "Branches and loops: when turns variable leave restart" in explain(server)
    for word in " ".join(TOPICS.values()).split():
        usage, _, text = explain(server, word).partition("\n\n")
        assert usage.startswith(f"{word}(") and text
    assert "fill(values)" in explain(server, server.eval("buffer('tape', 8)"))


def test_a_users_own_opcode_is_not_declared(server):
    server.eval("@processor\ndef tone(sig):\n    return sig")
    assert DECLARATIONS["tone"].opcode is opcodes.tone
    assert "Csound" not in explain(server, "tone")
