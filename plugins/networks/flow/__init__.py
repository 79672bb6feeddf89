"""The AC power flow of a network as it stands."""
