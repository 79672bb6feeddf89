"""The default method of `expansion`."""

from firmgrid.compiler import Method
from firmgrid.plugins.substations.planning import methods
from firmgrid.plugins.substations.planning.formulation import formulate

METHOD = Method(
    doc="Starts from `staged`, improves the plan, bounds it year by year, and ends as `exact`.",
    solve=methods.auto,
    formulate=formulate,
)
