"""What leaves the office: alerts, positions for Traccar, and EPCIS."""
