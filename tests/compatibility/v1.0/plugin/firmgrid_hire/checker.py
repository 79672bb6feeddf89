"""Checks, prices and draws a plan. It shares no code with the method, so it catches the method's mistakes."""

from firmgrid.compiler import Note, Plan, Verdict, figure
from firmgrid.compiler.pictures import Chart, Series
from firmgrid_hire.model import Problem


def check(problem: Problem, plan: Plan) -> Verdict:
    unused = {generator.name: generator for generator in problem.generators}
    hired = []
    for row in plan["hired"]:
        if row["generator"] not in unused:
            return Verdict(
                violations=[Note("not-available", f"{row['generator']} is unknown, or hired twice")]
            )
        hired.append(unused.pop(row["generator"]))
    supply, load = sum(generator.rating for generator in hired), problem.options.load
    if supply < load * (1 - 1e-6):
        message = f"the generators give {figure(supply)} MVA, and the load is {figure(load)} MVA"
        return Verdict(violations=[Note("short", message, problem.options.where("load"))])
    return Verdict(
        objective=sum(generator.cost for generator in hired),
        headline=f"Hire {len(hired)} generators, which give {figure(supply)} MVA.",
        tables={"hired": [{"generator": g.name, "rating_mva": g.rating, "cost": g.cost} for g in hired]},
    )


def draw(problem: Problem, plan: Plan) -> list[Chart]:
    names, costs = [row["generator"] for row in plan["hired"]], [row["cost"] for row in plan["hired"]]
    return [
        Chart(
            title="Hire cost", kind="bars", labels=names, series=[Series(name="Cost", values=costs)], unit="$"
        )
    ]
