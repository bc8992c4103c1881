"""A node lets go of cameras that have turned up elsewhere, and when it is drained sends off the rest."""

import logging
from itertools import islice

from ingest_server.cluster.membership import Membership
from ingest_server.cluster.nodes import NodeState
from ingest_server.directory import Directory

log = logging.getLogger(__name__)

# Each costs the node that takes it a handshake, and a frame that stands alone.
MOVES_A_BEAT = 5


def hand_over(directory: Directory, membership: Membership) -> None:
    """Call it at each beat."""
    for name, stream in list(directory.streams.items()):
        stream.is_elsewhere = bool(home := membership.elsewhere(name))
        if home:
            directory.give_up(stream)
            if stream.connections_made and name not in directory.streams:
                log.info("%s: it is now at the node %s", name, home.address)
    if membership.own.state is NodeState.DRAINING:
        unasked = (holder for holder in directory.holders.values() if not holder.stream.is_moving)
        for holder in islice(unasked, MOVES_A_BEAT):
            holder.ask_to_move()
