"""The daemon: one loop that joins the drivers, the core, the journal and the depot."""
