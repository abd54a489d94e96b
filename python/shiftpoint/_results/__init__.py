"""A posterior's tables and its text."""
