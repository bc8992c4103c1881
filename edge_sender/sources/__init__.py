"""Where pictures come from: videos, pictures, folders, cameras and the generated scene.

Offline, as fast as the caller takes them, with times from 0:

    for frame in open_source("clip.mp4", size=(320, 240)).frames(): ...

Live, always the newest, with times on the `time.monotonic()` clock:

    async with LiveFeed(open_source("rtsp://camera/stream", fps=10)) as feed:
        async for frame in feed: ...
"""

from edge_sender.sources.capture import Frame, SourceError, TimedFrame
from edge_sender.sources.live import LiveFeed
from edge_sender.sources.source import BOARD_PREFIXES, SCENE, Source, open_source

__all__ = [
    "BOARD_PREFIXES",
    "SCENE",
    "Frame",
    "LiveFeed",
    "Source",
    "SourceError",
    "TimedFrame",
    "open_source",
]
