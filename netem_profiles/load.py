"""Finding a link by what the user typed: a built-in name, a file, or settings written out."""

from importlib.resources import files
from pathlib import Path

from netem_profiles.link import Link, LinkError
from netem_profiles.readers.profile import is_profile, read_profile
from netem_profiles.readers.text import located, read_text

_BUILTIN = files("netem_profiles") / "builtin"
_SUFFIX = ".link"


def builtin_names() -> list[str]:
    return sorted(entry.name.removesuffix(_SUFFIX) for entry in _BUILTIN.iterdir())


def load_link(name_or_path: str | Path) -> Link:
    """Settings written out are a profile with `;` between its lines: `rate 300kbit delay 100ms loss 5%`."""
    given = str(name_or_path)
    if given.lower() in builtin_names():
        return read_profile((_BUILTIN / f"{given.lower()}{_SUFFIX}").read_text("utf-8"), given.lower())
    path = Path(given)
    with located(given):
        if path.exists():
            return read_profile(read_text(path), path.name)
        if is_profile(written_out := given.replace(";", "\n")):
            return read_profile(written_out, given)
    raise LinkError(f"{given!r} is neither a file nor a built-in link ({', '.join(builtin_names())})")
