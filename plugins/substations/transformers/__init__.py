"""Which transformers to keep, move, store or buy so that an area is secure."""
