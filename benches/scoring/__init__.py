"""The parts of `benches/accuracy.py`. They use the public interface alone."""
