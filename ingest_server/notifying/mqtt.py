"""Every event to an MQTT broker. The client has a thread of its own, which connects and reconnects."""

import asyncio
import json
import threading
from collections.abc import Mapping
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode
from yarl import URL

from ingest_server.notifying.notifier import FLUSH_S, Delivery, Notifier

USUAL_TOPIC = "firstk"
PORTS = {"mqtt": 1883, "mqtts": 8883}
# Messages that the broker has not confirmed. The client would otherwise keep them without end.
MAX_UNCONFIRMED = 256
KEEPALIVE_S, MAX_RETRY_S = 15, 8
_AT_LEAST_ONCE = 1
_QUEUE_IS_FULL = MQTTErrorCode.MQTT_ERR_QUEUE_SIZE


class Mqtt(Notifier):
    def __init__(self, url: URL) -> None:
        assert url.raw_host
        self._address = url.raw_host, url.port or PORTS[url.scheme]
        super().__init__("mqtt", "the MQTT broker at {}:{}".format(*self._address))
        self._topic = url.path.strip("/") or USUAL_TOPIC
        self._is_stopping = False
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if url.user:
            client.username_pw_set(url.user, url.password)
        if url.scheme == "mqtts":
            client.tls_set()
        client.max_inflight_messages_set(MAX_UNCONFIRMED)
        client.max_queued_messages_set(MAX_UNCONFIRMED)
        client.reconnect_delay_set(max_delay=MAX_RETRY_S)
        client.on_connect = lambda _client, _data, _flags, reason, _more: self._connected(reason)
        client.on_disconnect = lambda *_: self._lost("closed the connection; trying again")
        client.on_connect_fail = lambda *_: self._lost(
            "cannot be reached; check its address, and for mqtts its certificate"
        )

    def start(self, node: str | None) -> None:
        self._status_topic = f"{self._topic}/status/{node}" if node else f"{self._topic}/status"
        self._client.will_set(self._status_topic, "offline", _AT_LEAST_ONCE, retain=True)
        self._client.connect_async(*self._address, keepalive=KEEPALIVE_S)
        self._client.loop_start()

    def tell(self, event: Mapping[str, Any]) -> None:
        # Boxes from before an outage would only mislead, so none are kept for after it.
        topic = f"{self._topic}/{event['stream']}/detections"
        is_sent = (
            self._client.is_connected()
            and self._client.publish(topic, json.dumps(event), _AT_LEAST_ONCE).rc != _QUEUE_IS_FULL
        )
        self.counts[Delivery.SENT if is_sent else Delivery.DROPPED] += 1

    async def stop(self) -> None:
        self._is_stopping = True
        self._announce("offline")
        self._client.disconnect()
        # It waits for the client's thread, which a broker that has stalled would hold.
        stopping = threading.Thread(target=self._client.loop_stop, daemon=True)
        stopping.start()
        await asyncio.to_thread(stopping.join, FLUSH_S)

    def _announce(self, status: str) -> None:
        """Unconfirmed, which takes it past a queue that is full."""
        self._client.publish(self._status_topic, status, retain=True)

    def _connected(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self._lost(f"refuses this server ({reason}); check the user and the password")
        elif not self._is_stopping:
            self.trouble.clear()
            self._announce("online")

    def _lost(self, complaint: str) -> None:
        if not self._is_stopping:
            self.trouble.note(complaint)
