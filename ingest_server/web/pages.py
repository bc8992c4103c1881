"""The player's files, and the pages that a browser gets in their place until it is let in."""

import base64
import hashlib
import re
from functools import cache
from http import HTTPStatus
from urllib.parse import quote

from aiohttp import hdrs, web

from ingest_server.access.rights import Right
from ingest_server.web.guard import needs
from player import STATIC_DIR

CONTENT_POLICY = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"
REFUSAL_PAGES: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: "sign-in.html",
    HTTPStatus.SERVICE_UNAVAILABLE: "waiting.html",
}


@needs(Right.VIEW)
async def page(_: web.Request) -> web.FileResponse:
    return web.FileResponse(STATIC_DIR / "index.html")


@needs(Right.VIEW)
async def static_file(request: web.Request) -> web.FileResponse:
    if (path := request.match_info["path"]) not in _static_paths():
        raise web.HTTPNotFound
    return web.FileResponse(STATIC_DIR / path)


def refusal_page(status: int) -> web.Response:
    html, policy = _with_files_inlined(REFUSAL_PAGES[status])
    headers = {hdrs.WWW_AUTHENTICATE: "Bearer", "Content-Security-Policy": policy}
    return web.Response(text=html, content_type="text/html", status=status, headers=headers)


@cache
def _static_paths() -> set[str]:
    return {path.relative_to(STATIC_DIR).as_posix() for path in STATIC_DIR.rglob("*") if path.is_file()}


@cache
def _with_files_inlined(name: str) -> tuple[str, str]:
    """A stranger can fetch no file, so the page brings its own. Also gives the policy that admits them."""
    hashes = []

    def read(path: str) -> str:
        return (STATIC_DIR / path).read_text("utf-8")

    def inline(opening: str, path: str) -> str:
        text = read(path)
        hashes.append(f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'")
        return f"<{opening}>{text}</{opening.split()[0]}>"

    html = read(name).replace("logo.svg", f"data:image/svg+xml,{quote(read('logo.svg'))}")
    html = re.sub(r'<link rel="stylesheet" href="(.+?)" />', lambda link: inline("style", link[1]), html)
    html = re.sub(r'<(script type="module") src="(.+?)"></script>', lambda tag: inline(tag[1], tag[2]), html)
    own = " ".join(hashes)
    return html, f"{CONTENT_POLICY}; img-src data:; style-src {own}; script-src {own}"
