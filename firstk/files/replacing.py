"""Outputs appear whole or not at all, so a failed run leaves what was there before."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

_STAGING_PREFIX = ".firstk-"


class OutputError(Exception):
    """An output cannot be written. The message names the cause and the cure."""


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yields a path to write, which takes the place of `path` if the block ends well."""
    with _explained(path):
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise OutputError(f"{path} is a folder or a device; give the name of a file")
        with _staging_in(target.parent) as staging:
            staged = staging / target.name
            yield staged
            if target.exists():
                shutil.copymode(target, staged)
            staged.replace(target)


@contextmanager
def filling_folder(path: Path) -> Iterator[Path]:
    """Yields a folder to fill, whose files move into `path` if the block ends well."""
    with _explained(path):
        if path.exists() and not path.is_dir():
            raise OutputError(f"{path} is a file, not a folder; give another name")
        target = path.resolve()
        with _staging_in(next(folder for folder in (target, *target.parents) if folder.exists())) as staging:
            yield staging
            target.mkdir(parents=True, exist_ok=True)
            for file in staging.iterdir():
                file.replace(target / file.name)


def refuse_overwriting(given: Path, out: Path) -> None:
    with suppress(OSError):  # One of them does not exist.
        if out.samefile(given):
            raise OutputError(f"{out} is the input; give the output another name")


@contextmanager
def _staging_in(folder: Path) -> Iterator[Path]:
    """Beside the target, as only a move within one file system is atomic."""
    with TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder) as staging:
        yield Path(staging)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        culprit = Path(error.filename or path).absolute()
        if _STAGING_PREFIX not in str(culprit) and not path.absolute().is_relative_to(culprit):
            raise  # It is about some other file, which the block was reading.
        raise OutputError(
            f"cannot write {path} ({error.strerror}); give a place that exists, is writable and has room"
        ) from None
