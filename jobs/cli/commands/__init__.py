"""The subcommands, a file for each one or each small group."""
