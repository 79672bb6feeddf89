"""The levers that make an area secure: moving load, and building feeders, transformers and substations.

`reallocation`, `feeders`, `transformers` and `expansion` are one `problem` with different levers free.

    stating     options, problem, tables
    checking    replay, checker, report, pictures
    solving     schedule, prices, scope, fleet, circuits, formulation; then the searches that use them
"""
