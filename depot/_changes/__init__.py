"""Changes during the day: urgent orders, cancellations and breakdowns, from the fleet's live state."""
