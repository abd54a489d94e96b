"""The functions that users call on one series."""
