"""How the commands' help looks."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _hide_switch_types(parameters: list[Any]) -> list[Any]:
    """Typer would list a switch as `--yes <bool>`, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _hide_switch_types(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _hide_switch_types(super().get_params(ctx))


def examples(*commands: str) -> str:
    """The list of examples that ends a command's help."""
    return "\n\n".join(["Examples:", *(f"wavecast {command}" for command in commands)])
