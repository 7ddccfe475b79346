"""Settings as people type them: YAML text, and the parameters cell of a notebook."""

import ast
import codecs
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError, check_choice, check_number, require
from .files import StrPath, plain

_BOUND = r"(above|at least|below|at most) (-?\d[\d.]*(?:e-?\d+)?)"
_LIMITS = re.compile(rf"\[{_BOUND}(, {_BOUND})*\]$")
_EXCLUDED = re.compile(r"\[not with ([\w, ]+)\]$")
_CHOICES = re.compile(r"\[one of ([^\[\]]+)\]$")


class _Loader(yaml.SafeLoader):
    """YAML in which 1e5 is a number, and 007, no, 12:30 and 2025-04-03 stay text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("references (*name) are not supported; put text that starts with * in quotes")
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value if isinstance(key.value, str)]
        if len(set(keys)) < len(keys):
            raise yaml.YAMLError(f"{next(key for key in keys if keys.count(key) > 1)!r} is given twice")
        for key, value in node.value:
            if (
                isinstance(key, yaml.ScalarNode)
                and not key.style
                and not value.value
                and re.match(r"\w+[:=]\S", key.value)
            ):
                raise yaml.YAMLError(f"write {key.value!r} as {{name: value}}, with a space after each colon")
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|None|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9]\d*)",
    "float": r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)


def parse_yaml(text: str, name: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = " ".join(str(getattr(error, "problem", None) or error).split())
        raise InputError(f"{name}{where}: cannot be read as YAML: {problem}.") from error


def read_yaml(path: StrPath) -> dict[str, Any]:
    """The ``name: value`` lines of a YAML file."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open {os.fspath(path)}: {error.strerror}.") from error
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")  # what older Windows editors write
    content = parse_yaml(text, Path(path).name)
    require(content is None or isinstance(content, dict), f"{Path(path).name} must hold lines of `name: value`.")
    return {str(name): value for name, value in (content or {}).items()}


@dataclass(frozen=True)
class Parameter:
    """One line of a parameters cell. The default gives the type, and None stands for an optional number.

    The comment may end in the values that it takes: ``[above 0, at most 1]`` or ``[one of drive, pv]``. For a
    mapping, those are its keys. ``[not with a, b]`` names parameters that must be empty if this one is given.
    """

    name: str
    default: Any
    help: str

    def read(self, value: Any) -> Any:
        """The value in this parameter's type and within its limits, whether it comes as text or already typed."""
        value = self._typed(value)
        if value is None or value == self.default:
            return value
        if choices := _CHOICES.search(self.help):
            for item in value if isinstance(value, dict | list) else [value]:
                check_choice(self.name, item, choices[1].split(", "))
        elif limits := _LIMITS.search(self.help):
            bounds = {word.replace(" ", "_"): parse_yaml(end, self.name) for word, end in re.findall(_BOUND, limits[0])}
            check_number(self.name, value, **bounds)
        return value

    def _typed(self, value: Any) -> Any:
        default, value = self.default, value if isinstance(value, float) else plain(value)
        if isinstance(default, str):
            if value is None and not default:
                return ""
            require(type(value) in (str, int), f"{self.name} must be text, not {value!r}. Put it in quotes.")
            return str(value)
        if isinstance(value, str):
            value = parse_yaml(value, self.name)
        if isinstance(default, bool):
            word = str(value).lower()
            require(word in ("true", "yes", "1", "false", "no", "0"), f"{self.name} is true or false, not {value!r}.")
            return word in ("true", "yes", "1")
        if isinstance(default, dict):
            require(
                value is None or isinstance(value, dict),
                f'{self.name} must be a mapping such as "{{name: value, other: value}}", with a space after each '
                f"colon, not {value!r}.",
            )
            return value or {}
        if isinstance(default, list):
            require(
                not (isinstance(value, dict) or (isinstance(value, str) and "," in value)),
                f'{self.name} must be a list such as "[1, 2]", not {value!r}.',
            )
            return value if isinstance(value, list) else [] if value is None else [value]
        if default is None and value is None:
            return None
        number = check_number(self.name, value)
        require(not isinstance(default, int) or number.is_integer(), f"{self.name} must be whole, not {number:g}.")
        return int(number) if isinstance(default, int) else number


def read_parameters(declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the given values that are declared, each in its type, and checked alone and together."""
    values = {name: parameter.read(given[name]) for name, parameter in declared.items() if name in given}
    for name, value in values.items():
        if value and (excluded := _EXCLUDED.search(declared[name].help)):
            for other in excluded[1].split(", "):
                require(not values.get(other), f"Give {other} or {name}, not both.")
    return values


def read_notebook(path: Path) -> dict[str, Any]:
    try:
        notebook = json.loads(path.read_bytes())
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path.name} is not a readable notebook.") from error
    return dict(notebook)


def declared_parameters(path: Path) -> Mapping[str, Parameter]:
    """The parameters of a notebook, in the order of its cell tagged ``parameters``."""
    cells = [cell for cell in read_notebook(path)["cells"] if "parameters" in cell.get("metadata", {}).get("tags", [])]
    source = cells[0]["source"] if cells else ""
    lines = source.encode().splitlines()
    found = {}
    try:
        for node in ast.parse(source).body:
            if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
                raise ValueError(f"line {node.lineno} is no assignment")
            name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            comment = lines[(node.end_lineno or 1) - 1][node.end_col_offset :].decode().strip(" #")
            found[name] = Parameter(name, ast.literal_eval(node.value), comment)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"The parameters cell of {path.name} may hold only lines of `name = plain value`.") from error
    return found
