"""An evaluation from files, step by step. The command line calls it."""
