"""Speed, memory and quality, measured. `python -m benchmarks --help` says how to run them."""
