"""Networks from the JSON of pandapower."""
