"""Parts named `it` whose step never ends."""

MODULE = "def spin():\n    while True: pass\n"


def loop(*body, before=""):
    return f"{before}\n@live_loop\ndef it():\n" + "".join(f"    {line}\n" for line in (*body, "yield 1"))


SPINNING = {
    "one line": loop("while True: pass"),
    "several lines": loop("n = 0", "while n >= 0:", "    n += 1"),
    "plays notes": loop("while True: mark(note=9)"),
    "in a helper": loop("spin()", before=MODULE),
    "in a module": loop("beside.spin()", before="import beside"),
    "in a module's body": loop("import spins_on_import"),
    "in a comprehension": loop("[n for n in itertools.count() if n < 0]", before="import itertools"),
    "in a library": loop("heapq.nsmallest(2, itertools.count())", before="import heapq, itertools"),
    "in a recursion": loop("fib(90)", before="def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)"),
    "in a callback": loop("any(map(lambda n: n < 0, itertools.count()))", before="import itertools"),
    "catches Exception": loop("while True:", "    try: spin()", "    except Exception: pass", before=MODULE),
    "catches all": loop("while True:", "    try: spin()", "    except: pass", before=MODULE),
    "catches all twice": loop(
        "while True:",
        "    try:",
        "        while True:",
        "            try:",
        "                while True: pass",
        "            except BaseException: continue",
        "    except BaseException: continue",
    ),
    "catches all and yields": loop("try: spin()", "except: pass", before=MODULE),
    "again in finally": loop("try: spin()", "finally: spin()", before=MODULE),
    "a pattern's function": f'{MODULE}play("it", mark, note=spin)',
    "a pattern's generator": 'def notes():\n    while True: pass\n    yield 1\nplay("it", mark, note=notes)',
    "a pattern's expression": 'import itertools\nplay("it", mark, note=(n for n in itertools.count() if n < 0))',
    "a pattern's library generator": (
        'import heapq, itertools\nplay("it", mark, note=filter(None, heapq.merge(itertools.repeat(0), [1])))'
    ),
}
WAITING = loop("doze()", before="import time\ndef doze():\n    while True: time.sleep(0.02)")


def write_modules(folder):
    (folder / "beside.py").write_text(MODULE)
    (folder / "spins_on_import.py").write_text("while True: pass\n")
