"""From the day's orders to each van's plan: the files that go into planner/, and what comes out."""
