"""A checked series with its times."""
