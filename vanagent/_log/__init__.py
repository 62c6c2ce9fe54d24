"""The XML log of a route. docs/log.md has the format."""

VERSION = "1"
