"""Each module has a run(arguments) that measures and prints."""
