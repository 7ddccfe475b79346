"""Settings that several functions take as keywords: declared once in a dataclass, and shown by ``help`` on each."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import MISSING, Field, field, fields
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def setting(default: Any, meaning: str) -> Any:
    """A field of a dataclass. ``meaning`` starts with the unit, if it has one: "V, of the DC link"."""
    if isinstance(default, dict):
        return field(default_factory=default.copy, metadata={"meaning": meaning})
    return field(default=default, metadata={"meaning": meaning})


def default_of(item: Field[Any]) -> Any:
    return item.default if item.default_factory is MISSING else item.default_factory()


def takes(settings: Any, without: Iterable[str] = ()) -> Callable[[Function], Function]:
    """Spell out a function's ``**keywords`` in its signature and its docstring, from the dataclass ``settings``.

    The docstring must end with its ``Args:``. The function itself stays as it is.
    """

    def document(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
        left_out = {*without, *(item.name for item in parameters)}
        lines = [inspect.cleandoc(function.__doc__ or "")]
        for item in fields(settings):
            if "meaning" in item.metadata and item.name not in left_out:
                default = default_of(item)
                parameters.append(inspect.Parameter(item.name, inspect.Parameter.KEYWORD_ONLY, default=default))
                entry = f"{item.name}: {item.metadata['meaning'].rstrip('.')}. Default {default!r}."
                lines.append(textwrap.fill(entry, 116, initial_indent=" " * 4, subsequent_indent=" " * 8))
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        function.__doc__ = "\n".join(lines)
        return function

    return document
