"""A saved model opens whole. One that was edited or damaged is refused by name, or is consistent."""

import copy
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pelife_helpers as ph
from pelife_helpers.lifetime.conditions import usual_condition
from pelife_helpers.lifetime.stored import KINDS, model_from_dict

STORED = Path(__file__).parents[1] / "stored"
SAMPLES = sorted([*STORED.glob("model_*.json"), *STORED.glob("catalogue_*.json")])
each_sample = pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
VALUES = [None, True, 0, -1, 1e-300, 1e300, 10**400, "", "weibull", "held_lesit", "curve", [], [[]], {}, {"x": 1}]
CHANGES = ["delete", "repeat", 0.5, 1.01, -1.0, 40.0, *([value] for value in VALUES)]


def content_of(path):
    return json.loads(path.read_text(encoding="utf-8"))


def places(node, path=()):
    """The way to each entry. Of a list, the first and the last stand for all."""
    if isinstance(node, dict):
        keys = list(node)
    else:
        keys = sorted({0, len(node) - 1}) if isinstance(node, list) and node else []
    for key in keys:
        yield (*path, key)
        yield from places(node[key], (*path, key))


def mutated(content, place, change):
    content = node = copy.deepcopy(content)
    *way, key = place
    for step in way:
        node = node[step]
    if change == "delete":
        del node[key]
    elif change == "repeat":
        node[key] = [node[key]] * 2
    elif isinstance(change, list):
        node[key] = change[0]
    elif isinstance(node[key], int | float):
        node[key] *= change
    return content


def assert_refused_or_consistent(content):
    with warnings.catch_warnings(action="error"):
        try:
            model = model_from_dict(content, "edited.json")
        except ph.InputError as error:
            assert str(error).startswith("edited.json ")
            return
        lives = model.lives(usual_condition(model))
        assert model._repr_html_() and model_from_dict(json.loads(json.dumps(model.to_dict())), "again.json")
    assert lives["cycles"].dropna().is_monotonic_increasing and lives["cycles"].max() > 0
    assert not ((lives["cycles"] < lives["low"]) | (lives["cycles"] > lives["high"])).any()


@each_sample
@settings(max_examples=40)
@given(data=st.data())
def test_a_mutated_model_is_refused_or_consistent(path, data):
    content = content_of(path)
    place, change = data.draw(st.sampled_from(list(places(content)))), data.draw(st.sampled_from(CHANGES))
    assert_refused_or_consistent(mutated(content, place, change))


@each_sample
def test_a_sample_opens_whole(path):
    content, again = content_of(path), ph.load_model(path).to_dict()
    for key in again.keys() - {"ranges", "check", "modes"}:
        assert again[key] == content[key], key
    assert content.keys() - again.keys() <= {"format", "holds", "checksum"}


def test_there_is_a_sample_of_each_kind():
    assert {content_of(path).get("kind", "") for path in SAMPLES} == {*KINDS, "modes"}


def test_a_plain_fit_and_a_catalogue_law_stay_in_format_1(hernes_fit, tmp_path):
    for model in (hernes_fit, ph.published_law("semikron_sintered_igbt")):
        model.save(tmp_path / "model.json")
        assert content_of(tmp_path / "model.json").keys() == content_of(STORED / "model_format1.json").keys()
        assert content_of(tmp_path / "model.json")["format"] == 1


def test_a_catalogue_law_of_the_release_gives_its_life():
    law = ph.load_model(STORED / "catalogue_semikron_format1.json")
    assert law.life({"swing_k": 60, "t_on_s": 2, "temp_min_c": 40}, 0.15) == pytest.approx(0.33 * 877689, abs=1)
    assert np.isclose(law.scatter, 1 / 3)


@pytest.mark.parametrize(
    ("sample", "place", "change", "message"),
    [
        ("model_format1", ["scatter"], 3.0, "scatter is not the one that was fitted"),
        ("model_format1", ["scatter"], [None], "scatter is incomplete"),
        ("model_format1", ["distribution"], ["weibull"], "not that of its distribution"),
        ("model_format1", ["anchor"], 0.5, "not that of its distribution"),
        ("model_format1", ["values", "beta1"], 1.01, "were changed"),
        ("model_format1", ["covariance"], "delete", "lacks 'covariance'"),
        ("model_format1", ["covariance", 0, 0], 0.5, "covariance is impossible"),
        ("model_format1", ["covariance", 4, 4], 0.5, "error of its scatter"),
        ("model_format1", ["statistics", "failures"], 0.5, "number of failures"),
        ("model_format1", ["tested", "swing_k", 0], 0.5, "ranges are not those"),
        ("model_format1", ["format"], [3], "Upgrade pelife"),
        ("model_format1", ["holds"], ["monitor"], "not a saved lifetime model"),
        ("catalogue_semikron_format1", ["published"], ["semikron_igbt"], "not those of semikron_igbt"),
        ("catalogue_semikron_format1", ["anchor"], [0.5], "not that of its source"),
        ("model_curve_format2", ["anchor"], [0.5], "edited|changed"),
    ],
)
def test_an_edit_is_refused_by_name(sample, place, change, message, tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps(mutated(content_of(STORED / f"{sample}.json"), place, change)))
    with pytest.raises(ph.InputError, match=f"mine.json .*({message})"):
        ph.load_model(tmp_path / "mine.json")
