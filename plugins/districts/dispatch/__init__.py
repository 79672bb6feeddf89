"""The model `dispatch`: how long customers wait when each district has one repair crew."""
