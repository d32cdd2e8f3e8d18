"""The fast path for text gives exactly what Python's float() gives, or declines the block."""

import numpy as np
import pytest

from armlet.core.recordings.readers.clean_text import parse_clean

HARD_TO_ROUND = ["0.1", "-0", "9007199254740993", "1e23", "4.9e-324", "2.2250738585072011e-308", "+.5", "5."]


@pytest.mark.parametrize("mark", [".", ","])
def test_numbers_are_exact_to_the_last_bit(mark):
    random = np.random.default_rng(0)
    values = (random.normal(size=2000) * 10.0 ** random.integers(-25, 25, 2000)).tolist()
    cells = [*HARD_TO_ROUND, *map(repr, values), *(f"{value:.30e}" for value in values)]
    numbers, _ = parse_clean([f"x;{cell.replace('.', mark)}\n" for cell in cells], ";", mark, 2, [1], [])
    assert numbers.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize("mark", [".", ","])
def test_text_is_kept_as_it_is(mark):
    labels = ["1.5, left", "", " a ", "握拳", "caf\udce9", "#1", "x" * 300]
    lines = [*(f"1;{label};握\n" for label in labels), '1;"a;""b""";']
    _, (words,) = parse_clean(lines, ";", mark, 3, [0], [1])
    assert words.tolist() == [*labels, 'a;"b"']


@pytest.mark.parametrize(
    "line", ["1;2", "1;2;a;b", "1;;a", "1;x;a", "1;1_0;a", "1;0x10;a", "1;2,5;a", "1;2 3;a"]
)
def test_a_block_with_a_bad_row_is_declined(line):
    assert parse_clean(["1;2;a\n", "1;2;a\n"], ";", ".", 3, [0, 1], [])
    assert parse_clean(["1;2;a\n", f"{line}\n"], ";", ".", 3, [0, 1], []) is None


def test_a_point_among_decimal_commas_is_declined():
    assert parse_clean(["1,5\n", "1.500\n"], ";", ",", 1, [0], []) is None
