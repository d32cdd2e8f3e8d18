"""Recordings, the pipeline description, its integer reference and the model folder."""
