"""What the link can carry, learnt from feedback. No sockets and no clock. Rates are wire bytes a second."""
