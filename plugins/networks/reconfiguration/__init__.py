"""The open points that give the least loss.

`problem` says which switches may move, and `check` judges a plan. `search` moves open points with the
estimates of `exchanges` and the power flows of `states`. `proof` bounds the loss with the program in
`formulation`.
"""
