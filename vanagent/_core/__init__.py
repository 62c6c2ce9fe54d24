"""The pure core: observations in, events out. docs/architecture.md is the map of this package."""
