"""Settings for `serve` and `send`: an option beats a FIRSTK_* variable, which beats the config file."""

import codecs
import os
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource

ENV_PREFIX = "FIRSTK_"

Settings = TypeVar("Settings", bound=BaseSettings)


class ConfigError(Exception):
    """A setting is wrong. The message names it and where it was given."""


def load_settings(kind: type[Settings], config: Path | None, **options: object) -> Settings:
    """Merge the three places. An option that is None was not given."""
    if config is None and (named := os.environ.get(f"{ENV_PREFIX}CONFIG")):
        config = Path(named)
    from_file = _read_config(config, list(kind.model_fields)) if config else {}
    from_env = EnvSettingsSource(kind, env_prefix=ENV_PREFIX, env_ignore_empty=True)()
    given = {key: value for key, value in options.items() if value is not None}
    try:
        return kind(**(from_file | from_env | given))
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0])
        option, variable = f"--{key.replace('_', '-')}", ENV_PREFIX + key.upper()
        if problem["type"] == "missing":
            raise ConfigError(f"{option} is missing; give it, or set {variable}") from None
        place = option if key in given else variable if key in from_env else f"{key} in {config}"
        raise ConfigError(f"{place} is wrong: {problem['msg'].removeprefix('Value error, ')}") from None


def _read_config(path: Path, known_keys: list[str]) -> dict[str, Any]:
    try:
        table = tomllib.loads(_text_of(path))
    except OSError as error:
        raise ConfigError(f"cannot read the config file {path}: {error.strerror}; check --config") from None
    except ValueError as error:
        raise ConfigError(f'{path} is not TOML: {error}; write lines such as key = "value"') from None
    values = {key.replace("-", "_"): value for key, value in table.items()}
    for key in sorted(values.keys() - known_keys):
        nearest = get_close_matches(key, known_keys, n=1)
        cure = f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {', '.join(known_keys)}"
        raise ConfigError(f"{path} has the unknown key {key!r}; {cure}")
    return values


def _text_of(path: Path) -> str:
    raw = path.read_bytes()
    # PowerShell's `>` and Notepad's "Unicode" write UTF-16, and mark it.
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ConfigError(f"line {line} of {path} is not UTF-8; save the file as UTF-8") from None
