"""surface.txt: under each heading, one promise a line."""

from pathlib import Path

from tests.surface.commands import command_lines
from tests.surface.python_names import python_lines
from tests.surface.serving import route_and_metric_lines

FILE = Path(__file__).with_name("surface.txt")
PREAMBLE = """\
What programs, scripts and dashboards may rely on. test_surface.py holds firstk to it.
`make surface` adds what is new. No line is ever changed or removed.
"""


async def present_surface():
    routes, metrics = await route_and_metric_lines()
    parts = {"Python": python_lines(), "Commands": command_lines(), "Routes": routes, "Metrics": metrics}
    return {heading: list(dict.fromkeys(lines)) for heading, lines in parts.items()}


def pinned_surface():
    _, *parts = FILE.read_text().split("\n# ")
    return {heading: [line for line in lines if line] for heading, *lines in map(str.splitlines, parts)}


def lacking(surface, other):
    """The lines of `other` that `surface` does not have."""
    return [
        line for heading, lines in other.items() for line in lines if line not in surface.get(heading, ())
    ]


def pin(surface):
    FILE.write_text(
        PREAMBLE + "".join("\n".join(["", f"# {heading}", *lines, ""]) for heading, lines in surface.items())
    )
