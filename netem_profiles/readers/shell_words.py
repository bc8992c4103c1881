"""Expanding a shell word: quotes, variables, arrays, arithmetic and ranges. Nothing is ever executed."""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any

from netem_profiles.link import LinkError

Variables = dict[str, list[str]]

_MOST_ITEMS = 100_000
_EXPANSION = re.compile(
    r"\$\(\((?P<sum>.*?)\)\)(?!\))|(?:\$\(|`)seq (?P<seq>[^)`]*)[)`]|\$(?P<bare>[A-Za-z_]\w*|[\d@*])"
    r"|\$\{(?P<mode>[#!]?)(?P<name>\w+|@)(?:\[(?P<index>[^]]*)\])?(?::?[-=](?P<default>[^}]*)|:?\?[^}]*)?\}"
)
_OUTPUT = re.compile(r"\$\(.*\)|`.*`", re.DOTALL)
_RANGE = re.compile(r"\{(\d+)\.\.(\d+)(?:\.\.-?(\d+))?\}(.*)")
_OPERATORS: dict[type, Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


def expand(word: str, variables: Variables) -> list[str]:
    """What has no value here, such as `$1` or a command's output, keeps its `$`: it may be only a name."""
    if found := _RANGE.fullmatch(word):
        first, last, step = int(found[1]), int(found[2]), int(found[3] or 1)
        return [f"{n}{found[4]}" for n in _sequence(first, step if last >= first else -step, last)]
    if word.startswith("'"):
        return [word.replace("'", "")]
    if whole_list := re.fullmatch(r'"\$(?:@|\{@\}|\{(\w+)\[@\]\})"', word):
        return variables.get(whole_list[1] or "@", [])
    text = _EXPANSION.sub(lambda found: _value(found, variables), word)
    text = _OUTPUT.sub("$(...)", text).replace('"', "")
    return [text] if '"' in word and not word.startswith('"${!') else text.split()


def calculate(expression: str, variables: Variables) -> int:
    """Shell arithmetic, with assignments such as `i++` and `i += 2`."""
    text = " ".join(expand(f'"{expression}"', variables)).strip()
    text = re.sub(r"^(\w+)([-+])\2$", r"\1\2=1", re.sub(r"^([-+])\1(\w+)$", r"\2\1=1", text))
    if assigned := re.fullmatch(r"(\w+)\s*([-+*/]?)=(?!=)(.*)", text):
        name, sign, rest = assigned.groups()
        value = calculate(f"{name}{sign}({rest})" if sign else rest, variables)
        variables[name] = [str(value)]
        return value
    try:
        return _evaluate(ast.parse(text, mode="eval").body, variables)
    except (SyntaxError, KeyError, ValueError, IndexError, ZeroDivisionError):
        raise LinkError(f"cannot work out {expression.strip()!r}; write the number itself") from None


def _evaluate(node: Any, variables: Variables) -> int:
    match node:
        case ast.Constant(int(value)):
            return value
        case ast.Name(name):
            return int(variables[name][0])
        case ast.UnaryOp(ast.USub(), operand):
            return -_evaluate(operand, variables)
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return int(_OPERATORS[type(sign)](_evaluate(left, variables), _evaluate(right, variables)))
    raise ValueError


def _value(found: re.Match[str], variables: Variables) -> str:
    if found["sum"]:
        return str(calculate(found["sum"], variables))
    if found["seq"]:
        *start, last = (calculate(word, variables) for word in found["seq"].split())
        first, step = [*start, 1, 1][:2]
        return " ".join(map(str, _sequence(first, step, last)))
    name = found["bare"] or found["name"]
    if not (items := variables.get(name)):
        return found[0] if found["default"] is None else " ".join(expand(found["default"], variables))
    if found["mode"]:
        return str(len(items)) if found["mode"] == "#" else " ".join(map(str, range(len(items))))
    if name == "@" or found["index"] in ("@", "*"):
        return " ".join(items)
    index = calculate(found["index"] or "0", variables)
    return " ".join(items[index : index + 1])


def _sequence(first: int, step: int, last: int) -> range:
    if not step or abs(last - first) > _MOST_ITEMS * abs(step):
        raise LinkError(f"the range from {first} to {last} is too long")
    return range(first, last + (1 if step > 0 else -1), step)
