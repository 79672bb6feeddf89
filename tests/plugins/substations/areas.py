"""One small area, which the tests vary."""

PAIR = """
substation A {{ at: (0 km, 0 km); transformers: [20 MVA, 20 MVA]; load: {a}; {more_a} }}
substation B {{ at: (10 km, 0 km); transformers: [40 MVA, 40 MVA]; load: {b}; {more_b} }}
tie A -- B {{ {tie} }}
{more}
study plan: {study}
"""


def pair(study, a="26 MVA", b="20 MVA", tie="capacity: 4 MVA", more="", more_a="", more_b=""):
    """As it stands, A is 2 MVA short: it carries 20 MVA alone, and B sends 4."""
    return PAIR.format(study=study, a=a, b=b, tie=tie, more=more, more_a=more_a, more_b=more_b)


def by_name(entry, column):
    return {row["substation"]: row[column] for row in entry.tables["substations"]}


def said(notes):
    return " ".join(note.message for note in notes)
