"""Every command, with its arguments and flags."""

from enum import Enum

from typer.main import get_command

from firstk.cli import app


def all_commands(words=("firstk",), command=None):
    """Each with the words that call it. Groups are among them."""
    command = command or get_command(app)
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from all_commands((*words, name), inner)


def command_lines():
    """What is needed stands on the first line, so that a new need is a change and not an addition."""
    for words, command in all_commands():
        leading = [each for each in command.params if each.required or each.param_type_name == "argument"]
        yield " ".join([*words, *map(_spelt, leading)])
        yield from (" ".join([*words, _spelt(each)]) for each in command.params if each not in leading)


def _spelt(parameter):
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or parameter.name.upper()).strip("[].")
        spelt = name + "..." * (parameter.nargs == -1)
    else:
        spelt = "/".join([*parameter.opts, *parameter.secondary_opts])
        spelt += " VALUE" * (not parameter.is_flag) + "..." * parameter.multiple
    default = parameter.default.value if isinstance(parameter.default, Enum) else parameter.default
    if default is not None and default is not False:
        spelt += f" = {default}"
    return spelt if parameter.required else f"[{spelt}]"
