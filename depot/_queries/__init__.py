"""What the panel, the API and the commands read."""
