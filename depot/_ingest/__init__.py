"""The one path by which events come in, whatever carried them."""
