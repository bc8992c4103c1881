"""The cluster's Prometheus metrics, as this node sees it. A stream's own are at its node alone."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from ingest_server.cluster.hub import Hub
from ingest_server.cluster.membership import Membership
from ingest_server.cluster.mirrors import Mirrors
from ingest_server.cluster.nodes import NodeState


class ClusterCollector(Collector):
    def __init__(self, hub: Hub, membership: Membership, mirrors: Mirrors) -> None:
        self._hub, self._membership, self._mirrors = hub, membership, mirrors

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily(
            "firstk_cluster_redis_up", "0 while this node cannot use Redis.", not self._hub.trouble.is_present
        )
        yield GaugeMetricFamily(
            "firstk_cluster_relayed_streams",
            "Other nodes' streams whose pictures are fetched for viewers here.",
            self._mirrors.picture_count,
        )
        nodes = GaugeMetricFamily("firstk_cluster_nodes", "Nodes, this one among them.", labels=["state"])
        counts = Counter(node.pulse.state for node in self._membership.nodes)
        for state in NodeState:
            nodes.add_metric([state], counts[state])
        yield nodes
