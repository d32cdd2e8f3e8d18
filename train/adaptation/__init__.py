"""Fitting a trained model to a new wearer or a new session.

`adapt` needs no labels, and its method is in `unsupervised`. `calibrate` and `finetune` take a labelled
`new_session`: the first refits the normaliser and the last layer (`recalibration`), the second a network.
"""
