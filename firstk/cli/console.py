"""What a command says to a person: errors, logs and progress, all on standard error."""

import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import typer


@contextmanager
def one_line_errors(*kinds: type[Exception]) -> Iterator[None]:
    """End the command with one line and exit code 1, for errors whose messages are written for users."""
    try:
        yield
    except kinds as error:
        if any(isinstance(handler.formatter, _JsonFormatter) for handler in logging.root.handlers):
            logging.getLogger("firstk").error("%s", error)
        else:
            typer.echo(f"firstk: {error}", err=True)
        raise typer.Exit(1) from None


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(*, as_json: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(
        _JsonFormatter() if as_json else logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S")
    )
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    logging.captureWarnings(as_json)
    # Pillow warns of odd metadata, which does no harm, and of size, on which sources have the last word.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    for library in ("aioice", "aiortc", "aiohttp.access"):
        logging.getLogger(library).setLevel(logging.WARNING)
