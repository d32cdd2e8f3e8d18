"""Recordings: reading, writing, signal quality, public data sets and simulation."""
