"""`make surface`: add what is new to surface.txt."""

import asyncio
import logging
import sys

from tests.surface.pinned import lacking, pin, pinned_surface, present_surface

# The server's broker and webhook are not there, and it would say so.
logging.disable(logging.WARNING)
pinned, present = pinned_surface(), asyncio.run(present_surface())
if gone := lacking(present, pinned):
    sys.exit("\n".join(["Nothing was added. First bring these back:", *gone]))
pin(present)
print("\n".join(f"+ {line}" for line in lacking(pinned, present)) or "Nothing is new.")
