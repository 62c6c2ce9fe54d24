"""A Bluetooth LE peripheral on BlueZ, by D-Bus."""
