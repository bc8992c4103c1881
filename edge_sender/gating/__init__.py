"""What to send of each frame, and when. No sockets and no clock."""
