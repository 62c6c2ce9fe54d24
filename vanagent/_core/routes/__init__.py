"""Which plan is in force, and when its route is over."""
