"""The names in `firstk.__all__`. Types are spelt as in the source, which no library's release changes."""

import ast
import dataclasses
import inspect
import textwrap

import firstk

_PROTOCOLS = {"__enter__": "with", "__aenter__": "async with", "__iter__": "for", "__aiter__": "async for"}
# Programs are given these, and do not make them.
_ONLY_RETURNED = {"LiveFrame", "Report", "Subscription", "Summary"}


def python_lines():
    for name in firstk.__all__:
        thing = getattr(firstk, name)
        yield from _class_lines(name, thing) if inspect.isclass(thing) else _function_lines(name, thing)


def _syntax(thing):
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _class_lines(name, kind):
    yield f"class {name}" + "".join(f"({ast.unparse(base)})" for base in _syntax(kind).bases)
    for member in _syntax(kind).body:
        if isinstance(member, ast.AnnAssign):
            yield f"{name}.{member.target.id}: {ast.unparse(member.annotation)}"
    for key, member in vars(kind).items():
        if key in _PROTOCOLS:
            yield f"{_PROTOCOLS[key]} {name}"
        elif key == "__init__" and not (dataclasses.is_dataclass(kind) or name in _ONLY_RETURNED):
            yield from _function_lines(name, member)
        elif isinstance(member, property) and not key.startswith("_"):
            yield f"{name}.{key}: {ast.unparse(_syntax(member.fget).returns)}"
        elif inspect.isfunction(member) and not key.startswith("_"):
            yield from _function_lines(f"{name}.{key}", member)
    if dataclasses.is_dataclass(kind) and name not in _ONLY_RETURNED:
        yield f"{name}({', '.join(field.name for field in dataclasses.fields(kind))})"


def _function_lines(name, function):
    """An optional keyword has a line of its own, so that a new one is only an addition."""
    syntax = _syntax(function)
    arguments = [*syntax.args.args, *syntax.args.kwonlyargs]
    types = {each.arg: ast.unparse(each.annotation) for each in arguments if each.annotation}
    leading, keywords = [], []
    for key, parameter in inspect.signature(function).parameters.items():
        if key != "self":
            is_optional = parameter.default is not parameter.empty
            spelt = f"{key}: {types[key]}" + (f" = {parameter.default!r}" if is_optional else "")
            (keywords if is_optional and parameter.kind is parameter.KEYWORD_ONLY else leading).append(spelt)
    result = "" if syntax.name == "__init__" else f" -> {ast.unparse(syntax.returns)}"
    yield f"{name}({', '.join(leading)}){result}"
    yield from (f"{name}(..., {keyword})" for keyword in keywords)
