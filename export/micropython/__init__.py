"""A model as a MicroPython program."""
