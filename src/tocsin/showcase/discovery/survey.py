"""A broker as the command line names it, and all that it has for an alarm."""

from __future__ import annotations

from tocsin.errors import InputError, require
from tocsin.formats.site.schema.broker import BrokerSection
from tocsin.formats.text.fields import checked
from tocsin.live.config.io import BrokerConfig
from tocsin.showcase.discovery import home_assistant, zigbee2mqtt
from tocsin.showcase.discovery.found import Found

_MOST_DEVICES = 300


def broker_at(address: str) -> BrokerConfig:
    """The settings that a site's `mqtt: ADDRESS` gives."""
    if "@" in address:
        raise InputError("--mqtt: give the login in TOCSIN_MQTT_USERNAME and TOCSIN_MQTT_PASSWORD")
    try:
        return BrokerConfig(**checked(BrokerSection, address).build())
    except InputError:
        cause = "expected HOST, mqtt://HOST or mqtts://HOST, with an optional :PORT"
        raise InputError(f"--mqtt: {cause}") from None


def survey(broker: BrokerConfig) -> tuple[Found, dict[str, bytes]]:
    """What the broker has, and the messages that it was read from."""
    require("live", "paho.mqtt")
    from tocsin.showcase.discovery.retained import retained

    messages, found = retained(broker, zigbee2mqtt.FILTERS + home_assistant.FILTERS), Found()
    zigbee2mqtt.read(messages, found)
    home_assistant.read(messages, found)
    if not (found.sensors or found.sirens or found.left_out):
        raise InputError(
            "the broker has no devices in Zigbee2MQTT's list or in Home Assistant's discovery "
            "topics; check that they use this broker, and that this user may read their topics"
        )
    if (count := len(found.sensors) + len(found.sirens)) > _MOST_DEVICES:
        most = f"`init` takes {_MOST_DEVICES}; use a login that may read fewer"
        raise InputError(f"the broker has {count:,} sensors and sirens, and {most}")
    return found, messages
