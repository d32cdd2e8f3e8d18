"""The parts of a grip-aperture study: its openings, its statistics and its regression."""
