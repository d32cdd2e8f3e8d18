"""Splits, scores and the report."""
