"""What the facts of a route mean under its plan: places, work, incidents and revisits."""
