"""`firstk replay`: a source streamed over real WebRTC through the relay, then scored."""
