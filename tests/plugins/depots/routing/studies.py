"""One small study that can be worked out on paper, and its best plan."""

#: A and B lie 3 and 5 km east of West, and C lies 4 km west of East.
SITES = """
resource poles
site West { at: (0 km, 0 km) }
site East { at: (100 km, 0 km) }
site A { at: (3 km, 0 km); demand: {poles: 4}; service_time: 1 h }
site B { at: (5 km, 0 km); demand: {poles: 5}; service_time: 1 h }
site C { at: (96 km, 0 km); demand: {poles: 6} }
"""
DEPOTS = """
depot Main { sites: [West]; stock: {poles: 20} }
depot Yard { sites: [East]; stock: {poles: 10}; cost: 50 $ }
"""
VEHICLES = "vehicle_capacity: {poles: 10}; vehicle_cost: 7 $; travel_cost: 2 $/km"
BEST = 50 + 2 * 7 + 2 * (10 + 8)


def study(options: str = VEHICLES, depots: str = DEPOTS, sites: str = SITES) -> str:
    return f"{sites}{depots}\nstudy plan: routing {{ {options} }}\n"


def plan(main: list[list[str]], yard: list[list[str]]) -> dict:
    depots = [{"depot": "Main", "site": "West"}, {"depot": "Yard", "site": "East"}]
    routes = [
        {**depot, "stops": stops} for depot, own in zip(depots, (main, yard), strict=True) for stops in own
    ]
    return {"depots": depots, "routes": routes}
