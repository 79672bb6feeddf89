"""How much load each substation can carry through any single transformer fault."""
