"""CPU adaptation: when the processor is too slow, lower the encoder's effort and then the picture's size.

It is modelled on libwebrtc's `OveruseFrameDetector`. `usage` and `adapter` have no clock and no sockets.
"""
