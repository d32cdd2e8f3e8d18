"""The classic learners, and the interface that the networks share. `train/registry.py` names them all."""
