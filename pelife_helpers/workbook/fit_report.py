"""lmfit's fit report, in a form that is the same on any machine."""

import re
from typing import Any

import lmfit
import numpy as np

_DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?:e[-+]\d+)?")


def fit_report(result: Any) -> str:
    """The report without its count of evaluations, and with four digits.

    The errors of an exact fit are rounding noise, so they are left out. A residual under 1e-8 counts as exact.
    """
    if np.abs(result.residual).max() < 1e-8:
        values = (f"    {name}: {round(item.value, 6) + 0.0:.4g}" for name, item in result.params.items())
        heading = f"[[Fit Statistics]]\n    # data points      = {result.ndata}\n    the fit is exact\n[[Variables]]"
        return "\n".join((heading, *values))
    lines = [line for line in lmfit.fit_report(result, min_correl=0.5).splitlines() if "function evals" not in line]
    return _DECIMAL.sub(lambda found: f"{float(found[0]):.4g}", "\n".join(lines))
