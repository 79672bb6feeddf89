"""A capital programme that uses every lever: load, feeders, transformers and new substations."""
