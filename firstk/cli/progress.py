"""A progress bar on standard error, for a person at a terminal. Anywhere else it costs nothing."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def counted(items: Iterable[Item], label: str, total: int | None) -> Iterator[Iterable[Item]]:
    """The same items, counted as they are taken. The bar is gone by the time an error is printed."""
    if not sys.stderr.isatty():
        yield items
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=total)

        def advancing() -> Iterator[Item]:
            for item in items:
                yield item
                bar.advance(task)

        yield advancing()
