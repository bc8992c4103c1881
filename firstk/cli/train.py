"""`firstk train`."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors, start_logging

if TYPE_CHECKING:
    from codec_lab.progressive.training import Limit, Progress
    from frame_codecs.picture import Pixels

_LOG_EVERY_STEPS = 200
_log = logging.getLogger(__name__)


def train(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="FOLDER_OR_VIDEO...", help="What to learn from.", show_default=False),
    ],
    out: Annotated[Path, typer.Option(metavar="BUNDLE", help="The folder to write, for --model.")] = Path(
        "model"
    ),
    minutes: Annotated[float, typer.Option(min=0.01, help="How long to train.")] = 10,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Train this many steps instead, to repeat a run exactly.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Picks the crops.")] = 0,
    size: options.SizeOption = None,
    start: Annotated[
        Path | None,
        typer.Option("--from", metavar="BUNDLE", help="Start from this model. Default: the shipped one."),
    ] = None,
    from_scratch: Annotated[bool, typer.Option("--from-scratch", help="Start from no model.")] = False,
    general: Annotated[
        bool, typer.Option("--general", help="Zoom, mirror and degrade the pictures, to suit any camera.")
    ] = False,
) -> None:
    """Fine-tune the codec on one camera's footage, or train a new one. Run it again to resume.

    Example: firstk train gate.mp4 --size 640x360 --minutes 10 --out gate-model
    """
    from edge_sender.sources import SourceError
    from frame_codecs.interface import CodecError
    from frame_codecs.progressive.bundle import SHIPPED

    start_logging()
    with one_line_errors(SourceError, CodecError, OSError):
        if not (find_spec("torch") and find_spec("onnx")):
            raise CodecError("training needs torch and onnx; in firstk's folder run: pip install '.[train]'")
        if from_scratch and start:
            raise CodecError("give --from or --from-scratch, not both")
        from codec_lab.crops import Crops, sample_evenly
        from codec_lab.progressive.job import Job
        from codec_lab.progressive.training import Limit

        job, limit = Job(out, None if from_scratch else start or SHIPPED, seed), Limit(60 * minutes, steps)
        crops = Crops(sample_evenly(_pictures(sources, size)), varied=general)
        resuming = f", from step {job.progress.steps}" if job.progress.steps else ""
        _log.info("training on %d pictures%s", len(crops.pictures), resuming)
        try:
            with _reporting(limit) as report:
                job.finish(crops, limit, report)
        except KeyboardInterrupt:
            _log.info("stopped at step %d; run the same command to resume", job.progress.steps)
            raise
        _log.info("wrote %s after %d steps; give both ends --model %s", out, job.progress.steps, out)


def _pictures(specs: list[str], size: options.Size | None) -> Iterator["Pixels"]:
    from edge_sender.sources import SourceError, open_source

    for source in [open_source(spec, size) for spec in specs]:
        if source.is_endless:
            raise SourceError(f"{source.name} never ends; record some of it to a file, and train on that")
        yield from (frame.picture.to_bgr() for frame in source.frames())


@contextmanager
def _reporting(limit: "Limit") -> Iterator[Callable[["Progress"], None]]:
    """A bar at a terminal, and a log line now and then anywhere else."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = ("{task.description}", bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1)

        def report(progress: "Progress") -> None:
            text, share = f"step {progress.steps}, loss {progress.loss:.3f}", limit.share_spent(progress)
            bar.update(task, completed=share, description=text)
            if not console.is_terminal and progress.steps % _LOG_EVERY_STEPS == 0:
                _log.info("%.0f%%: %s", 100 * share, text)

        yield report
