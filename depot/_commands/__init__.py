"""One module for each subcommand of `vandepot`."""
