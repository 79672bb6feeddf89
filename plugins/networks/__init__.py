"""Networks and their fault cases.

records, preparation    what a spec says, and how it becomes a `network.Network`
faults                  the fault cases and limits of a study
powerflow               the flows of many states at once, for `flow` and for the checkers
restoration             the engine that finds a fault's switching
audit                   the checkers' judgement of switching, which shares no code with the engine
"""
