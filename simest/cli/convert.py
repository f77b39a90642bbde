import simest
from simest.cli.options import Model, Out, Parameters, Plugins, Set, changes


def convert(
    model: Model, out: Out, parameters: Parameters = None, settings: Set = None, plugins: Plugins = None
) -> None:
    """Write a model in the native format, as DIR/model.toml and its tables."""
    print(f"Written to {simest.convert(model, out, parameters=parameters, set=changes(settings))}")
