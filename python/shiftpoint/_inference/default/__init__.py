"""The default model's choices that are made by marginal likelihood, and so need an engine."""
