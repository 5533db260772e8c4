"""Sets up Jinja so that every value is escaped and a missing one is an error."""

from jinja2 import Environment, PackageLoader, StrictUndefined


def new_environment(package: str) -> Environment:
    """Loads templates from the folder `templates` of `package`."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
