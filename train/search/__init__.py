"""The search for the best settings that fit a board."""
