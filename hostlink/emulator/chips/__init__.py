"""Emulators for real chips, and models of what is wired to them."""
