"""How often and for how long customers lose supply."""
