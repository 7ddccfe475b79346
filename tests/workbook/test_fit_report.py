import lmfit
import numpy as np

from pelife_helpers.workbook.fit_report import fit_report


def line_through(y):
    start = lmfit.create_params(slope=1, level=1)
    return lmfit.minimize(lambda p: p["slope"] * np.arange(4) + p["level"] - np.array(y), start)


def test_the_report_is_rounded_and_has_no_count_of_evaluations():
    text = " ".join(fit_report(line_through([0, 1, 1, 3])).split())
    assert "slope: 0.9 +/- 0.2646" in text  # by hand: sqrt(0.35 / 5)
    assert "evals" not in text


def test_an_exact_fit_shows_no_rounding_noise():
    assert fit_report(line_through([0, 2, 4, 6])).endswith("is exact\n[[Variables]]\n    slope: 2\n    level: 0")
