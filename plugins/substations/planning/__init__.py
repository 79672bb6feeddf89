"""The levers that make an area secure: moving load, and building feeders, transformers and substations.

`reallocation`, `feeders`, `transformers` and `expansion` are one `problem` with different levers free.

    stating     options, problem, tables
    checking    ledger, replay, check, report, pictures
    solving     schedule, prices, scope; circuits, fleet and policy, which make the formulation
    searching   stages, yearwise, patches, backcast, improve, search, diagnosis; `methods` puts them in order
"""
