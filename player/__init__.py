"""The web page, as static files: plain ES modules and CSS, served as they are written."""

from pathlib import Path

STATIC_DIR = Path(__file__).parent / "static"
