"""Checks each device and link of a van, and surveys its radio."""
