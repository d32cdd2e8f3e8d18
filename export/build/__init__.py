"""From C sources to a firmware image for a board."""
