"""The office service. Its interface is the `vandepot` command, its pages and its API."""
