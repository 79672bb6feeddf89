"""The survey's formulations as printed, on CBC: what our own are measured against."""
