"""A method for a built-in model, and an importer."""

from firmgrid.compiler import Importer, Method
from firmgrid.dsl import Imported, ImportedTable, read_text
from firmgrid.plugins.depots.records import Depot, Site
from firmgrid_hire.model import Generator


def first_site(problem, run):
    sites, depot = run.case.records(Site), run.case.records(Depot)[0].name
    shipments = [
        {"depot": depot, "from": sites[0].name, "to": site.name, "resource": resource, "amount": amount}
        for site in sites
        for resource, amount in site.demand.items()
    ]
    run.offer({"depots": [{"depot": depot, "site": sites[0].name}], "shipments": shipments})


def read_catalogue(path, options):
    rows = [line.split() for line in read_text(path).splitlines()]
    return Imported([ImportedTable("generator", ["name", "rating [MVA]", "cost [$]"], rows)])


FIRST_SITE = Method(doc="Ships everything from the first site.", solve=first_site, heuristic=True)
CATALOGUE = Importer(doc="A generator to a line.", records=[Generator], read=read_catalogue)
