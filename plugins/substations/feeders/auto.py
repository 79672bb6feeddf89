"""The default method of `feeders`."""

from firmgrid.compiler import Method
from firmgrid.plugins.substations.planning import methods
from firmgrid.plugins.substations.planning.formulation import formulate

METHOD = Method(
    doc="`exact`; in a large study, after a quick plan has been found and improved.",
    solve=methods.auto,
    formulate=formulate,
)
