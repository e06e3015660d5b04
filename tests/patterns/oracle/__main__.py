"""The whole comparison with Strudel: `make oracle`, or `make oracle ARGS=500` for fewer cases."""

import sys

from tests.patterns.oracle import cases, compare

count = int(sys.argv[1]) if sys.argv[1:] else 3000
passed = True
for make in (cases.notation, cases.chain):
    played, wrong = compare.differing([make(seed) for seed in range(count)])
    print(*sorted(wrong, key=len), sep="\n")
    print(f"{make.__name__}: {played - len(wrong)} of the {played} that Strudel plays agree")
    passed &= len(wrong) <= played / 100
for expression, apart in compare.deviations(cases.WITH_CHANCE, count // 2).items():
    print(f"{apart:4.1f} standard deviations: {expression}")
    passed &= apart < 4
sys.exit(not passed)
