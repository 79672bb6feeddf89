"""Which feeders to build, and when, so that an area stays secure."""
