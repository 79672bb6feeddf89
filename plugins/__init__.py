"""The built-in models, methods and importers. They have no privilege over anyone else's."""
