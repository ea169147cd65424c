"""The `hiereval` command: a thin layer over the library."""
