"""Telling other programs of detections, by MQTT and by webhook. Neither ever makes the server wait."""
