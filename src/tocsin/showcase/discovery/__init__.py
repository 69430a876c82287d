"""The sensors and sirens that an MQTT broker knows of, for `tocsin init --mqtt`."""
