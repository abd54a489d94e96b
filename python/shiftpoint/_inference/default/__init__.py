"""The default model's plug-in choices. `estimate.py` gives their order."""
