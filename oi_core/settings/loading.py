"""Read a configuration file, and explain what is wrong with it."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from oi_core.base.errors import OicycleError
from oi_core.base.text import decode, read_bytes
from oi_core.settings.model import Settings

S = TypeVar("S", bound=BaseModel)
_PRESETS = files("oi_core.settings.presets")


def load_settings(path: str | Path) -> Settings:
    """Read and validate a TOML configuration. Paths in it are relative to the file."""
    return load_with_changes(Path(path), {})


def load_with_changes(path: Path, changes: Mapping[str, Any], what: str = "") -> Settings:
    """`what` names the changes in error messages."""
    text = decode(read_bytes(path))
    try:
        chosen = merge(tomllib.loads(text), changes)
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if re.search(r'"[^"\n]*\\', text):
            hint = "; write a Windows path between single quotes or with forward slashes"
        raise OicycleError(f"{path}: not valid TOML: {error}{hint}") from None
    origin, text = (f"{path} with {what}", "") if what else (str(path), text)
    return settings_from_mapping(chosen, path.absolute().parent, origin, text)


def preset_names() -> list[str]:
    return sorted(f.name[:-5] for f in _PRESETS.iterdir() if f.name.endswith(".toml"))


def settings_from_mapping(
    chosen: Mapping[str, Any], folder: Path, origin: str = "settings", text: str = ""
) -> Settings:
    """Lay `chosen` over its preset. `origin` and `text` serve the error messages."""
    name = chosen.get("preset", "standard")
    if name not in (known := preset_names()):
        place = _place(origin, text, ["preset"])
        raise OicycleError(f"{place}: preset {name!r} is none of {', '.join(known)}")
    grid = chosen.get("grid")
    defaults = _preset(name, isinstance(grid, Mapping) and bool(grid.get("pressures")))
    try:
        settings = Settings.model_validate(merge(defaults, {**chosen, "preset": name}))
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] == "missing")
        lines = dict.fromkeys(_explain(problem, origin, text) for problem in problems)
        raise OicycleError("\n".join(lines)) from None
    return _with_paths_from(folder, settings)


def _with_paths_from(folder: Path, section: S) -> S:
    def placed(value: Any) -> Any:
        if isinstance(value, list):
            return [placed(item) for item in value]
        if isinstance(value, BaseModel):
            return _with_paths_from(folder, value)
        return folder / value.expanduser() if isinstance(value, Path) else value

    return section.model_copy(update={name: placed(value) for name, value in section})


def _preset(name: str, isobaric: bool) -> dict[str, Any]:
    values = tomllib.loads((_PRESETS / f"{name}.toml").read_text(encoding="utf-8"))
    base, aloft = values.pop("extends", None), values.pop("on_pressure_levels", {})
    values = merge(values, aloft) if isobaric else values
    return merge(_preset(base, isobaric), values) if base else values


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged


def _explain(problem: Mapping[str, Any], origin: str, text: str) -> str:
    keys = [part for part in problem["loc"] if isinstance(part, str)]
    key, place = ".".join(keys), _place(origin, text, keys)
    if problem["type"] == "extra_forbidden":
        return f"{place}: unknown key {key}; the nearest valid key is {_nearest(keys)}"
    if problem["type"] == "missing":
        if isinstance(problem["loc"][-1], int):
            return f"{place}: {key} has too few values"
        return f"{origin}: {key} is missing"
    if keys == ["observations"] and isinstance(problem["input"], dict):
        return f"{place}: write [[observations]], with double brackets"
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(problem["input"], dict):
        return f"{place}: {key}: {cause}" if key else f"{place}: {cause}"
    return f"{place}: {key} = {problem['input']!r}: {cause}"


def _place(origin: str, text: str, keys: list[str]) -> str:
    """The file and, where it can be found, the line that sets a key."""
    position = None
    for key in keys:
        pattern = re.compile(rf"^[^#\n]*?(?<![\w/]){re.escape(key)}[\"']?\s*[=\].]", re.MULTILINE)
        if found := pattern.search(text, position or 0):
            position = found.start()
    return origin if position is None else f"{origin}, line {text.count(chr(10), 0, position) + 1}"


def _nearest(keys: list[str]) -> str:
    valid = list(_valid_keys(Settings, [], keys))
    beside = {path[-1]: path for path in valid if path[:-1] == keys[:-1]}
    anywhere = {path[-1]: path for path in valid} | beside
    word = keys[-1].lower()
    if lacking_unit := [name for name in beside if name.startswith(f"{word}_")]:
        return ".".join(beside[lacking_unit[0]])
    if word in anywhere:
        return ".".join(anywhere[word])
    for choices, cutoff in ((beside, 0.6), (anywhere, 0.8), (beside or anywhere, 0.0)):
        if match := get_close_matches(word, choices, n=1, cutoff=cutoff):
            break
    return ".".join(choices[match[0]])


def _valid_keys(annotation: Any, path: list[str], given: list[str]) -> Iterator[list[str]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield [*path, name]
            yield from _valid_keys(field.annotation, [*path, name], given)
        return
    arguments = get_args(annotation)
    if arguments[:1] == (str,) and len(arguments) == 2:  # a table with names of the user's choice
        path = given[: len(path) + 1] if given[: len(path)] == path else [*path, "TYPE"]
    for argument in arguments:
        yield from _valid_keys(argument, path, given)
