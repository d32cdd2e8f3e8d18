"""The host's side of a board: the serial link, flashing, emulators, HIL tests and the live monitor."""
