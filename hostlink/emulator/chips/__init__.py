"""Emulators for real chips, and simulations of what is wired to them."""
