"""The command line: thin commands, and the only code that imports Hydra."""
