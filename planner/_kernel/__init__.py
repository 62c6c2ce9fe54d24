"""The compiled search. docs/search.md explains it.

Its data is a few arrays of records, laid out in `records`. No compiled function allocates, so none counts
references, which would cost more than the work itself.
"""
