"""What MQTT and the webhook have in common, and their Prometheus metrics."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Any

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ingest_server.trouble import Trouble

# How long a stop waits for what has not gone out yet.
FLUSH_S = 1.0


class Delivery(StrEnum):
    SENT = "sent"
    # There was no connection, or no room in the queue.
    DROPPED = "dropped"
    # Every attempt was refused or went unanswered.
    FAILED = "failed"


class Notifier(ABC):
    """Only the node that ran a model tells of it, so an event goes out once however many nodes share it."""

    def __init__(self, kind: str, subject: str) -> None:
        self.kind = kind
        self.trouble = Trouble(subject)
        self.counts = dict.fromkeys(Delivery, 0)

    @abstractmethod
    def start(self, node: str | None) -> None:
        """`node` is this server's name in a cluster."""

    @abstractmethod
    def tell(self, event: Mapping[str, Any]) -> None:
        """Takes a `detections` event, and returns at once."""

    @abstractmethod
    async def stop(self) -> None: ...


class NotifierCollector(Collector):
    def __init__(self, notifiers: Sequence[Notifier]) -> None:
        self._notifiers = notifiers

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("firstk_notifier_up", "0 while events cannot be delivered.", labels=["to"])
        events = CounterMetricFamily(
            "firstk_notifier_events", "Events, by what became of them.", labels=["to", "outcome"]
        )
        for notifier in self._notifiers:
            up.add_metric([notifier.kind], not notifier.trouble.is_present)
            for outcome, count in notifier.counts.items():
                events.add_metric([notifier.kind, outcome], count)
        yield from (up, events)
