"""Reading and replacing the ICE candidates of a session description."""

import re

from netem_profiles.link import LinkError

Address = tuple[str, int]

_UDP_CANDIDATE = re.compile(r"^a=candidate:\S+ 1 udp \d+ (\S+) (\d+) ", re.IGNORECASE | re.MULTILINE)
_CANDIDATE_LINES = re.compile(r"(?:^a=candidate:.*\n)+", re.MULTILINE)
# RFC 8445's priority for a host candidate of component 1.
_HOST_PRIORITY = 2130706431


def first_candidate(sdp: str) -> Address:
    if not (found := _UDP_CANDIDATE.search(sdp)):
        raise LinkError("the session description has no UDP candidate; gather candidates before signalling")
    return found[1], int(found[2])


def with_only_candidate(sdp: str, address: Address) -> str:
    host, port = address
    return _CANDIDATE_LINES.sub(f"a=candidate:relay 1 udp {_HOST_PRIORITY} {host} {port} typ host\r\n", sdp)
