"""Help that shows what to type, such as FILE, and not the names of Python's types."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    """A command whose help names no types."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    """The same for `tinsic` itself."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _hide_types(parameters: list[Any]) -> None:
    """Typer has no setting for this, and shows an argument's type even beside its metavar."""
    for given in parameters:
        if given.param_type_name == "argument" or given.is_flag:
            given.display_type_rich = lambda ctx: None
