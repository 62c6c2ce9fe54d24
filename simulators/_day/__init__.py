"""A driver's day: the scenario, the van's world, and what truly happened in it. No I/O but reading files."""
