"""`transformers` as one mixed-integer program."""

from firmgrid.compiler import Method
from firmgrid.plugins.substations.planning import methods
from firmgrid.plugins.substations.planning.formulation import formulate

METHOD = Method(
    doc="One program, in which each substation picks a whole bank of ratings.",
    solve=methods.exact,
    formulate=formulate,
)
