import pytest

import pelife_helpers as ph
from pelife_helpers.settings import Parameter, parse_yaml, read_parameters


@pytest.mark.parametrize(
    ("default", "typed", "meant"),
    [
        (True, "false", False),
        (False, "Yes", True),
        ([], "[1,2]", [1, 2]),
        ([], "3", [3]),
        ("", "007", "007"),
        ("", "1e5", "1e5"),
        ("", None, ""),
        (1.0, "1e5", 1e5),
        (1.0, "1e-3", 0.001),
        (1, "1e3", 1000),
        (1, "007", 7),
        (None, "None", None),
        (None, "2", 2.0),
        (
            {},
            '{"a": "007", b: 007, c: 1e-3, d: no, e: 12:30}',
            {"a": "007", "b": "007", "c": 0.001, "d": "no", "e": "12:30"},
        ),
    ],
)
def test_a_value_is_read_as_it_was_meant(default, typed, meant):
    value = Parameter("x", default, "").read(typed)
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize(
    ("default", "typed"),
    [
        (1.0, "1,5"),
        (1.0, "nan"),
        (1.0, True),
        (1.0, ""),
        (1, "2.5"),
        (True, "maybe"),
        ("", 1.5),
        ({}, "a=b"),
        ({}, "{a:b}"),
        ([], "1,2"),
    ],
)
def test_a_value_that_could_be_misread_is_refused(default, typed):
    with pytest.raises(ph.InputError, match=r"^x"):
        Parameter("x", default, "").read(typed)


@pytest.mark.parametrize("text", ["a: 1\na: 2", "a: !!python/name:os.system", "[" * 5000, "? [1]\n: 2"], ids=range(4))
def test_yaml_that_is_ambiguous_or_unsafe_is_refused(text):
    with pytest.raises(ph.InputError, match="cannot be read as YAML"):
        parse_yaml(text, "file")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"share": "1"}, "share must be below 1"),
        ({"share": 0.0}, "share must be above 0"),
        ({"kind": "PV"}, "Did you mean 'pv'"),
        ({"options": "{limt: 1}"}, "Did you mean 'limit'"),
        ({"log": "a.csv", "kind": "pv"}, "Give kind or log, not both"),
    ],
)
def test_the_limits_in_a_parameters_comment_hold(given, message):
    parameters = [
        Parameter("share", None, "of the hours [above 0, below 1]"),
        Parameter("kind", "", "such as [1, 2] [one of drive, pv]"),
        Parameter("options", {}, "more [one of limit, start]"),
        Parameter("log", "", "a file [not with kind]"),
    ]
    declared = {parameter.name: parameter for parameter in parameters}
    good = {"share": 0.5, "kind": "", "options": {"start": 1}, "log": "a.csv"}
    assert read_parameters(declared, good) == good
    with pytest.raises(ph.InputError, match=message):
        read_parameters(declared, given)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ('{"C:/logs/a.csv": 0.4}', {"C:/logs/a.csv": 0.4}),
        ("{C:/logs/a.csv: 0.4}", {"C:/logs/a.csv": 0.4}),
        ('{"CH1:Tj": None}', {"CH1:Tj": None}),
        ({"CH1:Tj": None}, {"CH1:Tj": None}),
    ],
)
def test_a_key_may_hold_a_colon(given, meant):
    assert Parameter("mix", {}, "").read(given) == meant
