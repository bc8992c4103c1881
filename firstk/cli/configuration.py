"""Settings for `serve` and `send`: an option beats a FIRSTK_* variable, which beats the config file."""

import os
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_settings import EnvSettingsSource

from frame_codecs.text import read_text
from frame_codecs.validation import chief_fault
from protocol.settings import SharedSettings

ENV_PREFIX = "FIRSTK_"
# One file can serve both commands, each of which reads its own table and the keys above the tables.
TABLES = ("serve", "send")

Settings = TypeVar("Settings", bound=SharedSettings)


class ConfigError(Exception):
    """A setting is wrong. The message names it and where it was given."""


def load_settings(kind: type[Settings], config: Path | None, **options: Any) -> Settings:
    """Merge the three places. An option that is None was not given."""
    if config is None and (named := os.environ.get(f"{ENV_PREFIX}CONFIG")):
        config = Path(named)
    from_file = _read_config(config, kind) if config else {}
    from_env = EnvSettingsSource(kind, env_prefix=ENV_PREFIX, env_ignore_empty=True)()
    given = {key: value for key, value in options.items() if value is not None}
    token = _token_from_file(given, from_env, from_file)
    try:
        return kind(**(from_file | from_env | given | token))
    except ValidationError as error:
        problem = chief_fault(error)
        key, *within = map(str, problem["loc"])
        key = "token_file" if key in token else key
        option, variable = f"--{key.replace('_', '-')}", ENV_PREFIX + key.upper()
        if problem["type"] == "missing" and not within:
            raise ConfigError(f"{option} is missing; give it, or set {variable}") from None
        place = option if key in given else variable if key in from_env else f"{key} in {config}"
        raise ConfigError(f"{place} is wrong: {_complaint(problem)}") from None


def _complaint(problem: Mapping[str, Any]) -> str:
    message: str = problem["msg"]
    match problem["loc"], problem["type"]:
        case (_, int(index), str(key), *_), "extra_forbidden":
            return f"entry {index + 1} has the unknown key {key!r}"
        case (_, int(index), str(key), *_), _:
            return f"{key} of entry {index + 1}: {message}"
    return message


def read_token_file(path: Path) -> str:
    try:
        return _text_of(path).strip()
    except OSError as error:
        raise ConfigError(
            f"cannot read the token in {path}: {error.strerror}; check the path and mode"
        ) from None


def _token_from_file(*places: dict[str, Any]) -> dict[str, Any]:
    """`token` and `token_file` are one setting, and the first place to give either decides."""
    place = next((place for place in places if place.keys() & {"token", "token_file"}), {})
    if "token_file" not in place:
        return {}
    if "token" in place:
        raise ConfigError("both a token and a token file are given; keep one")
    return {"token": read_token_file(Path(str(place["token_file"])))}


def _read_config(path: Path, kind: type[SharedSettings]) -> dict[str, Any]:
    try:
        document = tomllib.loads(_text_of(path))
    except OSError as error:
        raise ConfigError(f"cannot read the config file {path}: {error.strerror}; check --config") from None
    except ValueError as error:
        raise ConfigError(f'{path} is not TOML: {error}; write lines such as key = "value"') from None
    tables = {name: document.pop(name) for name in list(document) if isinstance(document[name], dict)}
    _refuse_unknown(path, "table", tables, TABLES)
    values = _with_underscores(path, document) | _with_underscores(path, tables.get(kind.command, {}))
    _refuse_unknown(path, "key", values, kind.model_fields)
    for key, value in values.items():
        # pydantic would take `true` for the number 1.
        if isinstance(value, bool) and kind.model_fields[key].annotation is not bool:
            raise ConfigError(f"{key} in {path} is wrong: it is not a matter of true or false")
    return values


def _with_underscores(path: Path, table: dict[str, Any]) -> dict[str, Any]:
    values = {}
    for spelling, value in table.items():
        if (key := spelling.replace("-", "_")) in values:
            raise ConfigError(f"{path} gives {key!r} twice; keep one")
        values[key] = value
    return values


def _refuse_unknown(path: Path, noun: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            nearest = get_close_matches(name.lower(), known, n=1)
            cure = f"did you mean {nearest[0]!r}?" if nearest else f"the {noun}s are {', '.join(known)}"
            raise ConfigError(f"{path} has the unknown {noun} {name!r}; {cure}")


def _text_of(path: Path) -> str:
    try:
        return read_text(path)
    except ValueError as error:
        raise ConfigError(str(error)) from None
