"""Network design: the cheapest candidates with which a network survives its fault cases.

`problem`, `model`, `check` and `pictures` say what a design is. The methods stand on four layers:

- `elements` and `cases` number what may be built, and say what each fault takes out of a design.
- `graph`, `trees` and `search` find a radial state for one case, or prove that there is none.
- `review` judges a whole design, and `cuts` turns each failure into a rule that every design must keep.
- `master` and `blocks` hold those rules as a program, and `decomposition` solves it round by round.
"""
