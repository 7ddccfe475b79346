"""Values that a notebook must refuse."""

import pytest

import pelife_helpers as ph


@pytest.mark.parametrize(
    ("number", "parameters", "message"),
    [
        ("01", {"scatter": -1.0}, "scatter must be above 0"),
        ("02", {"law_q": 0.5}, "law_q must be at least"),
        ("03", {"service": {"swing": 20}}, "Did you mean 'swing_k'"),
        ("04", {"converter": {"coolant": 20}}, "Did you mean 'coolant_c'"),
        ("06", {"conditions": {"swing_k": -5}}, "impossible"),
        ("06", {"tests_file": "a.csv", "ageing_file": "b.csv"}, "not both"),
        ("06", {"conditions": {"swing_k": []}}, "no value"),
        ("06", {"conditions": {"temp_min_c": 40, "temp_max_c": 150}}, "one temperature"),
        ("07", {"read_options": {"columns": {}}}, "does not belong"),
        ("07", {"residue": "both"}, "Unknown residue"),
        ("07", {"model": "cips08", "scatter": 0.2}, "for a catalogue law"),
        ("07", {"model": "held_lesit", "tests_file": "a.csv"}, "only one of"),
        ("07", {"positions": 0}, "positions must be at least 1"),
        ("07", {"hours_per_year": 9000.0}, "hours_per_year must be at most"),
        ("09", {"logs": "nowhere/*.csv"}, "no log"),
    ],
)
def test_an_impossible_value_is_refused(notebook, number, parameters, message):
    with pytest.raises(ph.InputError, match=message):
        notebook(number, **parameters)
