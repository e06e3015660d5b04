"""What the open graph costs, each as a ratio to a plainer patch: `python -m tests.benchmarks.graph`."""

import time
from statistics import median

from livesynth import Server
from tests.benchmarks.markdown import heading, row

ROUNDS, SECONDS = 31, 0.5
TABLES = "tables = [gen10(4096, 1, n / 32) for n in range(32)]\nbank = Bank(tables)\n"
HEAVY = "moogladder(moogladder(vco2(.5, freq), 2000, .5), 3000, .2)"
BRANCH = f"with when(on):\n        wet = {HEAVY}\n    return where(on, wet, 0)"
LADDER = "moogladder({}, freq * 4, .5)"
ROW = "row = buses('row', 64)\n"


def voices(body, setup="", count=64, on=1):
    notes = f"for n in range({count}): it(110 + 3 * n, n, {on})"
    return f"{setup}@instr\ndef it(freq=1, n=0, on=1):\n    {body}\n{notes}"


def orchestra(table):
    tables = "".join(f"gi{n} ftgen {n + 1}, 0, 4096, 10, 1, {n / 32}\n" for n in range(32))
    text = f"{tables}instr 1\nout oscili(.01, p4, {table})\nendin"
    return f"csound({text!r})\nfor n in range(64): instr1(p4=110 + 3 * n, dur=1e4{', p5=1 + n % 32' * (table == 'p5')})"


PLAIN = voices("return " + LADDER.format("rand(.1)"))
CASES = {
    "64 oscillators over 32 tables of 4,096 values, against one table": (
        voices("return oscili(.01, freq, bank[n % 32])", TABLES),
        voices("return oscili(.01, freq, tables[0])", TABLES),
    ),
    "the same with tables of 256 values, which all fit in the cache": (
        voices("return oscili(.01, freq, bank[n % 32])", TABLES.replace("4096", "256")),
        voices("return oscili(.01, freq, tables[0])", TABLES.replace("4096", "256")),
    ),
    "the first from Csound, with the table in p5": (orchestra("p5"), orchestra("1")),
    "64 voices whose branch of two ladders is off, against on": (voices(BRANCH, on=0), voices(BRANCH)),
    "the same with the branch on, against no branch": (voices(BRANCH), voices(f"return {HEAVY}")),
    "64 ladders that each hear their own bus and feed it, against none": (
        voices(f"send(row[n], {LADDER.format('listen(row[n]) + rand(.1)')})", ROW),
        PLAIN,
    ),
    "64 ladders fed by `noise`, against `rand`": (
        voices("return " + LADDER.format("noise(.1, 0)")),
        PLAIN,
    ),
    "64 ladders that write a buffer, against none": (
        voices(f"tape.write(n, wet := {LADDER.format('rand(.1)')})\n    return wet", "tape = buffer('tape', 64)\n"),
        PLAIN,
    ),
}


def cpu_seconds(server):
    before = time.thread_time()
    server.render(SECONDS)
    return time.thread_time() - before


def ratio(*patches):
    """The two take turns, so that both meet the same machine."""
    with Server.offline(raw=True) as one, Server.offline(raw=True) as other:
        for server, patch in zip((one, other), patches, strict=True):
            server.eval(patch)
            server.render(SECONDS)
        return median(cpu_seconds(one) / cpu_seconds(other) for _ in range(ROUNDS))


def report():
    heading("work", "cost")
    for name, patches in CASES.items():
        row(name, f"{ratio(*patches):.2f}x")


if __name__ == "__main__":
    report()
