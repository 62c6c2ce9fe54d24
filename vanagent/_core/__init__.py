"""The pure core: observations in, events out."""
