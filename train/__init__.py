"""Splits, learners, quantisation and scoring."""
