"""Alembic's folder. A released step is never edited: add another."""
