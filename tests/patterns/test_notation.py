from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livesynth import PatchError, every, fast, rev, slow, transpose
from livesynth.patterns.material import pattern_of


def onsets(material, bars=1, seed=0, first=0):
    pattern = pattern_of(material, lambda word: word)
    events = (each for bar in range(first, bars) for each in pattern.query(Fraction(bar), Fraction(bar + 1), seed))
    return sorted((each.start, each.end - each.start, str(each.value)) for each in events if each.first == each.start)


def grid(material, steps, bars=1):
    """One character a step: its value, a dash while it lasts, or a dot."""
    cells = ["."] * (steps * bars)
    for start, length, value in onsets(material, bars):
        assert (start * steps).denominator == 1
        first, count = int(start * steps), int(length * steps)
        cells[first : first + count] = value[0] + "-" * (count - 1)
    return "".join(cells)[: steps * bars]


@pytest.mark.parametrize(
    ("material", "steps", "expected"),
    [
        ("a ~ b -", 4, "a.b."),
        ("a [b c]", 4, "a-bc"),
        ("a <b c>", 2, "abacab"),
        ("<a <b c>>", 1, "abac"),
        ("<a@2 b>", 1, "a-ba-b"),
        ("a*2 b", 4, "aab-"),
        ("a*<1 2> b", 4, "a-b-aab-"),
        ("[a b]*1.5", 3, "ababab"),
        ("[a b c d]/2", 2, "abcd"),
        ("a/2 b", 2, "ab.b"),
        ("a!3 b", 4, "aaab"),
        ("a! b !", 4, "aabb"),
        ("a@3 b", 4, "a--b"),
        ("a _ _ b", 4, "a--b"),
        ("x(3,8)", 8, "x..x..x."),
        ("x(5,8)", 8, "x.xx.xx."),
        ("x(3,8,2)", 8, ".x..x.x."),
        ("x(7,16)", 16, "x..x.x.x..x.x.x."),
        ("x(<1 3>, 4)", 4, "x...xxx."),
        ("x(0,4)", 4, "...."),
        (["a", None, ["b", "c"], "d e"], 8, "a-..bcde"),
        (fast(2, "a b"), 4, "abab"),
        (slow(2, "a b"), 1, "ab"),
        (rev("a@2 b c"), 4, "cba-"),
        (every(3, rev, "a b"), 2, "baababba"),
        (every(2, fast(2), "a b"), 4, "ababa-b-"),
        (transpose("<0 5>", "1 2"), 2, "1267"),
    ],
)
def test_what_a_pattern_plays(material, steps, expected):
    assert grid(material, steps, len(expected) // steps) == expected


def test_commas_and_tuples_make_chords():
    assert onsets("[a,b] c") == onsets([("a", "b"), "c"]) == [(0, 0.5, "a"), (0, 0.5, "b"), (0.5, 0.5, "c")]
    assert onsets("<a b, c>", 2) == [(0, 1, "a"), (0, 1, "c"), (1, 1, "b"), (1, 1, "c")]


@pytest.mark.parametrize(("text", "share"), [("x*16?", 0.5), ("x?!16", 0.5), ("[x?0.25]*16", 0.75), ("[x|~]*16", 0.5)])
def test_chance_has_its_share_and_follows_the_seed(text, share):
    played = onsets(text, 100)
    assert len(played) / 1600 == pytest.approx(share, abs=0.04)
    assert played == onsets(text, 100) != onsets(text, 100, seed=1)


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("a [b c", 3, "has no ]"),
        ("a b> c", 4, "closes nothing"),
        ("a b(9,8)", 3, "no rhythm"),
        ("a(3)", 4, "Euclidean"),
        ("a*b", 3, "expected a number"),
        ("a $", 3, "expected a value"),
        ("a@ b", 3, "needs a length"),
        ("_ a", 1, "needs a step"),
        ("a [b*100]*100", 3, "at most 1024"),
        ("a!999999999", 1, "at most 1024"),
        ("[" * 999, 25, "nest at most"),
    ],
)
def test_an_error_points_at_its_column(text, column, cause):
    with pytest.raises(PatchError, match=f"column {column}: .*{cause}") as caught:
        onsets(text)
    assert str(caught.value).split("\n")[-1] == " " * (3 + column) + "^"


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"ab12 ~_[]<>(),|*/!@?.", "(3,8)", "999", "*2", "/3"]), max_size=14).map("".join))
def test_any_text_plays_or_is_refused(text):
    try:
        played = onsets(text, 3)
    except PatchError as error:
        assert "column" in str(error)
    else:
        assert len(played) <= 3 * 1024
        assert all(0 <= start < 3 and length > 0 for start, length, _ in played)


ROWS = st.recursive(
    st.sampled_from("abc~"),
    lambda inner: st.builds(
        lambda steps, form: form.format(" ".join(steps)),
        st.lists(inner, min_size=1, max_size=3),
        st.sampled_from(["[{}]", "<{}>", "[{}]*2", "[{}]/2", "[{}](2,3)", "[{}]?"]),
    ),
    max_leaves=6,
)


@settings(max_examples=60)
@given(ROWS)
def test_transformations_undo_each_other(text):
    assert onsets(rev(rev(text)), 4) == onsets(slow(3, fast(3, text)), 4) == onsets(text, 4)
