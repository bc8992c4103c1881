"""The Python API, the flags, the routes and the metrics are just those in surface.txt."""

import pytest

from tests.surface.pinned import lacking, pinned_surface, present_surface


async def test_the_public_surface_is_the_pinned_one():
    pinned, present = pinned_surface(), await present_surface()
    gone, new = lacking(present, pinned), lacking(pinned, present)
    difference = "\n".join([*(f"- {line}" for line in gone), *(f"+ {line}" for line in new)])
    if gone:
        pytest.fail(
            "Users' programs, scripts and dashboards rely on the lines marked -, and would break. "
            f"Keep each as it was, and add the new form beside it.\n{difference}",
            pytrace=False,
        )
    if new:
        pytest.fail(
            "These are public, so every later release will have to keep them. If that is meant, "
            f"run `make surface` and commit tests/surface/surface.txt.\n{difference}",
            pytrace=False,
        )
