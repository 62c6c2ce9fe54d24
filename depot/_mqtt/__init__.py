"""The built-in broker, and the office's client of it or of another."""
