"""The best switching after each fault."""
