"""A node's ways in and out: HTTP, MQTT, pins and outputs."""
