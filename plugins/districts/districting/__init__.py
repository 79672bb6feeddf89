"""The model `districts`: connected, balanced repair districts that keep travel short.

`problem` and `model` declare it; `check`, `tables` and `today` judge and describe a plan. The methods
`exact`, `zografos` and `auto` work on a `territory`, with the `search`, `relaxation` and `proof`.
"""
