"""Everything that a release promises, one fact to a line. A later release may only add lines.

To record a release: `python -m tests.compatibility.surface > tests/compatibility/vX.Y/surface.txt`.
"""

import inspect
from importlib import import_module

import attrs
import click

from firmgrid.compiler import registry
from firmgrid.compiler.catalogue import fields_data, model_data
from firmgrid.compiler.cli import firmgrid
from firmgrid.compiler.settings import Settings
from firmgrid.dsl.reading import FieldType
from firmgrid.dsl.tables.files import TableOptions

MODULES = ["dsl", "compiler", "compiler.program", "compiler.pictures", "compiler.testing", "plugins.places"]


def signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{name} requires ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, parameter in enumerate(parameters):
        how = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
        plain = isinstance(parameter.default, str | int | float | None)
        yield f"{name} takes {parameter.name} {how}" + (f" = {parameter.default!r}" if plain else "")


def python_names():
    for module in (import_module(f"firmgrid.{name}") for name in MODULES):
        for word in module.__all__:
            name, thing = f"{module.__name__}.{word}", getattr(module, word)
            yield name
            if not getattr(thing, "__module__", "").startswith("firmgrid"):
                continue
            if not getattr(thing, "_is_protocol", False) and word not in ("Spec", "PluginError", "Distances"):
                yield from signature(name, thing)
            if inspect.isclass(thing) and not issubclass(
                thing, FieldType
            ):  # A field type is only constructed.
                own = {
                    key
                    for base in thing.__mro__
                    if base.__module__.startswith("firmgrid")
                    for key in vars(base)
                }
                hidden = {f.name for f in attrs.fields(thing)} if word == "Distances" else set()
                for member in sorted(key for key in own - hidden if not key.startswith("_")):
                    yield f"{name}.{member}"
                    if inspect.isroutine(getattr(thing, member)):
                        yield from signature(f"{name}.{member}", getattr(thing, member))


def commands():
    context = click.Context(firmgrid)
    for name in firmgrid.list_commands(context):
        parameters = firmgrid.get_command(context, name).params
        yield f"command {name} requires ({', '.join(p.opts[-1] for p in parameters if p.required)})"
        yield from (f"command {name} takes {flag}" for parameter in parameters for flag in parameter.opts)


def fields(owner, declared):
    yield f"{owner} requires ({', '.join(sorted(field['name'] for field in declared if field['required']))})"
    for field in declared:
        yield f"{owner} takes {field['name']}" + (f" = {field['default']}" if field["default"] else "")


def language():
    yield from fields("study", fields_data(Settings))
    yield from fields("table", fields_data(TableOptions))
    for name in registry.format_names():
        yield from fields(f"import {name}", fields_data(registry.load_importer(name).options))
    for model in map(model_data, registry.model_names()):
        name = f"model {model['name']}"
        yield from fields(name, model["options"])
        yield from (f"{name} by {method['name']}" for method in model["methods"])
        for record, kind in zip(model["records"], registry.load_model(model["name"]).records, strict=True):
            yield f"record {record['form']} is {kind.__module__}.{kind.__name__}"
            yield from fields(f"record {record['kind']}", record["fields"])
        for table in model["tables"]:
            given = [column["name"] for column in table["columns"] if column["given"]]
            yield f"{name} table {table['name']} is given ({', '.join(given)})"
            yield from (
                f"{name} table {table['name']} has {c['name']}: {c['type']}" for c in table["columns"]
            )


def surface():
    return list(dict.fromkeys([*python_names(), *commands(), *language()]))


if __name__ == "__main__":
    print("\n".join(surface()))
