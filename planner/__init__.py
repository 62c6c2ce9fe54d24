"""The fleet planner. Knows no web, database or van. Its interface is `vandepot plan`."""
