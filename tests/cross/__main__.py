"""`make cross`: the bundled patches on aarch64 and on Windows, both emulated, beside this machine's render."""

import argparse
import sys

from tests.cross import systems
from tests.cross.comparison import BOUND_DB, compare, table
from tests.cross.packages import SCRATCH, Unavailable, emptied

_OTHERS = {"aarch64": systems.aarch64, "wine": systems.wine}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_OTHERS)
    only = parser.parse_args().only
    others = {only: _OTHERS[only]} if only else _OTHERS
    results = emptied(SCRATCH / "renders")
    for name, render in ({"native": systems.native} | others).items():
        print(f"{name}: ", end="", flush=True)
        try:
            print(render(emptied(results / name)).strip())
        except Unavailable as error:
            print(error)
            if name == "native":
                return 1
    columns = {name: compare(results / "native", results / name) for name in others}
    print(f"\nThe largest difference beside the peak; the bound is {BOUND_DB} dB.\n\n{table(columns)}\n")
    passed = [each.passed for column in columns.values() for each in column.values()]
    print(f"{sum(passed)} passed, {passed.count(False)} failed")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
