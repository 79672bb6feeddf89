"""Small seeded instances of each exact model, with their optimum by enumeration."""
