"""The plan: its model, its XML form and its travel times."""
