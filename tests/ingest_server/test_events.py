"""A subscriber who does not read costs bounded memory."""

from ingest_server.events import MAX_WAITING_EVENTS, Events


def test_a_slow_subscriber_loses_the_oldest_events():
    events = Events()
    with events.subscription() as queue:
        for number in range(1000):
            events.publish("frame", {"id": number})
        assert queue.qsize() == MAX_WAITING_EVENTS
        assert queue.get_nowait().data == {"id": 1000 - MAX_WAITING_EVENTS}
