"""The hardware and a driver's day, simulated; the `vansim` command."""
