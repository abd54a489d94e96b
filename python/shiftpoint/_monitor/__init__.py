"""Watching a series as it arrives: what stands between `Monitor` and the filter in Rust."""
