"""The public interface as data: every name, and each function's and command's arguments in order, with defaults."""

import inspect
from importlib.metadata import entry_points

import relcore
from relcore import workbook
from relcore.workbook.targets import find_targets


def public_things():
    """By dotted name: everything exported, and the public attributes of the classes among them."""
    things = {name: getattr(module, name) for module in (relcore, workbook) for name in module.__all__}
    for name, thing in list(things.items()):
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            things |= {f"{name}.{each}": getattr(thing, each) for each in dir(thing) if not each.startswith("_")}
    return things


def arguments_of(thing):
    """The public arguments of a function or class, or None for anything else."""
    if not (inspect.isfunction(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception))):
        return None
    return [each for name, each in inspect.signature(thing).parameters.items() if name != "self" and name[0] != "_"]


def signatures():
    """By function: [name, kind, default] for each argument. The default is as typed, or None if there is none."""
    return {
        name: [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)] for each in found
        ]
        for name, thing in public_things().items()
        if (found := arguments_of(thing)) is not None
    }


def commands():
    [script] = entry_points(group="console_scripts", name="relcore")
    return inspect.getmodule(script.load()).cli.commands


def flags():
    """By command and flag: how many words it takes, whether it may be repeated or must be given, and its default."""

    def described(option):
        about = option.to_info_dict()
        words = 0 if about.get("is_flag") else about["nargs"]
        return {"words": words, **{key: about[key] for key in ("multiple", "required", "default")}}

    return {
        f"{name} {flag}": described(option)
        for name, command in commands().items()
        for option in command.params
        for flag in option.opts
    }


def names():
    """Every public name, argument, flag and study's parameter."""
    arguments = {f"{name}({each[0]})" for name, listed in signatures().items() for each in listed}
    parameters = {f"{target.name} -p {name}" for target in find_targets([]) for name in target.declared}
    return {*public_things(), *arguments, *flags(), *parameters}
