"""Whether there is room for one more sender's connection, and who must make way for it."""

from collections.abc import Collection
from http import HTTPStatus

from ingest_server.publisher import Phase, Publisher
from ingest_server.refusals import CountedRefusalError, Reason
from ingest_server.settings import ServerSettings
from protocol.inbound import NO_MEDIA

# A sender whose UDP is blocked offers again and again, and each offer holds a port.
MAX_HALF_OPEN_A_NAME = 2


def make_room(name: str, publishers: Collection[Publisher], settings: ServerSettings) -> None:
    """`publishers` are in order of arrival. Raises RefusedError."""
    claimed = {publisher.stream.name for publisher in publishers}
    if name not in claimed and len(claimed) >= settings.max_streams:
        raise CountedRefusalError(
            Reason.STREAMS,
            HTTPStatus.SERVICE_UNAVAILABLE,
            f"the server has its limit of {settings.max_streams} streams; stop one, or raise --max-streams",
        )
    half_open = [each for each in publishers if each.is_half_open]
    own = [each for each in half_open if each.stream.name == name]
    if len(own) >= MAX_HALF_OPEN_A_NAME:
        if own[0].phase is Phase.OFFERED:
            raise CountedRefusalError(
                Reason.HALF_OPEN,
                HTTPStatus.TOO_MANY_REQUESTS,
                f"{len(own)} offers for {name!r} are being answered; give each sender its own --name",
            )
        own[0].dismiss(NO_MEDIA)
    elif len(half_open) >= settings.max_half_open:
        raise CountedRefusalError(
            Reason.HALF_OPEN,
            HTTPStatus.SERVICE_UNAVAILABLE,
            f"{len(half_open)} senders are still connecting, which is the limit; "
            "check that UDP gets through, or raise --max-half-open",
        )
