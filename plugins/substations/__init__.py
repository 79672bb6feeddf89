"""Substations under the single-fault policy: no load is lost when any one transformer fails.

`records` and `area` hold the data. `security` judges one year, and `firm` gives firm capacities. `capacity`
reports on an area as it stands; the other four models pull the levers of `planning`.
"""
