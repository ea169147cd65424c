"""Tables as people save them, read into clean frames; and results written as text."""
