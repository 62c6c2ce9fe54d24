"""The visits of a route: when each begins and ends, what moved in it, and what was said of it."""
