"""Fitting a trained model to a new wearer or a new session."""
