"""Recorded segments as nodes describe them to each other, and one that is read from another node's disk."""

import errno
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from ingest_server.cluster.nodes import Pulse
from ingest_server.recording.coverage import Span
from ingest_server.recording.layout import Segment
from ingest_server.web.sites import NODE_KEY_HEADER

SEGMENTS_ROUTE = "/between-nodes/recordings/{name}"
SEGMENT_ROUTE = SEGMENTS_ROUTE + r"/{start_ms:\d{1,15}}"
_TIMEOUT_S = 20.0


def describe_segment(segment: Segment) -> dict[str, object]:
    return {"file": segment.path.name, "spans": segment.spans, "size_bytes": segment.size_bytes}


@dataclass(frozen=True, slots=True)
class RemoteSegment(Segment):
    address: str
    key: str

    @classmethod
    def of(cls, node: Pulse, stream: str, described: dict[str, Any]) -> Self:
        spans = tuple(Span(*span) for span in described["spans"])
        return cls(stream, Path(described["file"]), spans, described["size_bytes"], node.address, node.key)

    def read(self) -> bytes:
        """Blocks, as it is for a decoding process. Raises OSError."""
        path = f"{SEGMENTS_ROUTE.format(name=quote(self.stream))}/{self.start_ms}"
        connection = HTTPConnection(self.address, timeout=_TIMEOUT_S)
        try:
            connection.request("GET", path, headers={NODE_KEY_HEADER: self.key})
            response = connection.getresponse()
            if response.status == HTTPStatus.OK:
                return response.read()
            complaint = "no longer has it"
        except (OSError, HTTPException):
            complaint = "does not answer"
        finally:
            connection.close()
        raise OSError(errno.EIO, f"the node {self.address} {complaint}")
