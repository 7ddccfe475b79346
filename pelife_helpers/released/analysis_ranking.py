from typing import Any

from ..lifetime.fit import fit_lifetime


def held_out(tests: Any, model: Any, distribution: str, fixed: Any = None) -> Any:
    return fit_lifetime(tests, model, distribution, fixed).held_out()
