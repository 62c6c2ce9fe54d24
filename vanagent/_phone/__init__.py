"""The link to the driver's phone. docs/phone-protocol.md has the messages."""
