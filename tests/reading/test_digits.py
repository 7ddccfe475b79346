"""The compiled short cut gives exactly Python's floats, or declines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pelife_helpers import InputError, read_profile
from pelife_helpers.reading import digits, text
from pelife_helpers.reading.digits import plain_numbers


@pytest.mark.parametrize("spelling", ["{!r}", "{:.3f}", "{:+.18e}", "{:.16E}", "{:.0f}."])
def test_numbers_are_rounded_exactly(spelling):
    random = np.random.default_rng(1)
    cells = [
        spelling.format(x) for x in (random.uniform(1, 10, 20_000) * 10.0 ** random.integers(-3, 9, 20_000)).tolist()
    ]
    (values,) = plain_numbers("".join(f"1,{cell},x y\r\n" for cell in cells).encode(), 3, [1])
    assert values.tolist() == [float(cell) for cell in cells]


@given(
    st.text("0123456789.eE+- \r\n", max_size=25)
    | st.from_regex(r"-?[0-9]{0,21}\.[0-9]{0,21}(e-?[0-9]{1,2})?", fullmatch=True)
)
def test_any_cell_is_exact_or_declined(cell):
    if columns := plain_numbers(f"{cell},1\n".encode(), 2, [0, 1]):
        assert columns[0].tolist() == [float(cell)]


@pytest.mark.parametrize("cell", ["", ".", "-", "1e", "1.2.3", "1,2", "nan", "9007199254740993", "1" * 20, "1e400"])
def test_what_is_declined(cell):
    assert plain_numbers(f"0,{cell}\n".encode(), 2, [0, 1]) is None


def test_a_long_file_takes_the_short_cut_and_keeps_its_checks(write, monkeypatch):
    for name, size in {"EDGE_BYTES": 100, "BLOCK_BYTES": 1000, "COMPILED_BYTES": 0}.items():
        monkeypatch.setattr(text, name, size)
    results = []
    monkeypatch.setattr(digits, "plain_numbers", lambda *given: results.append(plain_numbers(*given)) or results[-1])
    lines = ["Tj,t [ms]", *(f"{40 + n % 7}.5,{n}" for n in range(1000))]
    table = read_profile(write("\n".join(lines)))
    assert len(results) > 2 and sum(not found for found in results) <= 2  # the header and the last line
    assert table.to_dict("list") == {
        "time_s": [n / 1000 for n in range(1000)],
        "temp_c": [40.5 + n % 7 for n in range(1000)],
    }
    lines[800] = ",799"
    with pytest.raises(InputError, match="row 801, column 'Tj'"):
        read_profile(write("\n".join(lines)))
