"""The journal: the van's only state, in one SQLite file."""
