"""A trained model: normaliser, classifier and post-processing, and the folder that stores it."""
