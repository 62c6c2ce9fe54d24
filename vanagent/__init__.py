"""The van's daemon, the `vanagent` command, and the plan and log formats."""
