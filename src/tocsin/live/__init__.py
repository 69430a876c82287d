"""Zenoh, MQTT, HTTP and keys around `protocol`."""
