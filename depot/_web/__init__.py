"""The control panel, the API, the relay and the driver's app."""
