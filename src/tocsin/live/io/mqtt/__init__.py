"""MQTT for one agent: readings in, and decisions out."""

from tocsin.errors import require

require("live", "paho.mqtt.client")

from tocsin.live.io.mqtt.connection import bridge  # noqa: E402

__all__ = ["bridge"]
