"""`feeders` as one mixed-integer program."""

from firmgrid.compiler import Method
from firmgrid.plugins.substations.planning import methods
from firmgrid.plugins.substations.planning.formulation import formulate

METHOD = Method(
    doc="One program for all feeders and moves in all years.", solve=methods.exact, formulate=formulate
)
