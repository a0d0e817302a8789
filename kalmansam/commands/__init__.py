"""The subcommands. Each module has `add`, which declares its arguments and its `run`."""
