"""Signed messages between a van and the office, by MQTT or a phone. docs/uplink.md has the protocol."""
