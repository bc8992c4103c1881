"""The part of shell syntax that testers' tc scripts use, parsed into commands and blocks."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from netem_profiles.link import LinkError

_PARENTHESES = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_QUOTED = rf"""'[^']*'|"(?:\\.|\${_PARENTHESES}|[^"\\])*"|`[^`]*`"""
WORD = rf"""(?:{_QUOTED}|\$\{{[^}}]*\}}|{_PARENTHESES}|\\.|[^\s;&|<>()'"`\\])+"""
_REDIRECTION = rf"[\d&]?(?:>>?|<)&?[ \t]*{WORD}"
_TOKEN = re.compile(
    rf"(?:[ \t]+|\\\n|#[^\n]*|{_REDIRECTION})|(?P<end>&&|\|\||[;&|\n])|(?P<word>{WORD})|(?P<odd>.)"
)
_CLOSERS = {"for": "done", "while": "done", "until": "done", "if": "fi", "{": "}"}
_FUNCTION = re.compile(r"(?:function (\w+) ?(?:\(\))?|(\w+) ?\(\)) ?(\{|$)")


@dataclass
class Command:
    line: int
    words: list[str]
    # What joins it to the commands before and after: `||`, `|`, `&` and the like.
    led_by: str = ""
    ended_by: str = ""
    # A block's commands. Its words are its head, such as `for r in 1 2`, or `function name`.
    body: list["Command"] = field(default_factory=list)

    def walk(self) -> Iterator["Command"]:
        yield self
        for command in self.body:
            yield from command.walk()


def parse_script(text: str) -> list[Command]:
    return _block(deque(_commands(text)), None)


def _commands(text: str) -> Iterator[Command]:
    line, command = 1, Command(1, [])
    for token in _TOKEN.finditer(text + "\n"):
        if token["odd"]:
            raise LinkError(
                f"line {line}: {token[0]} has no partner, or is shell syntax that is not supported"
            )
        if token["word"] and not (token[0] in ("do", "then", "else") and not command.words):
            command.line = command.line if command.words else line
            command.words.append(token[0])
        function = _FUNCTION.fullmatch(" ".join(command.words))
        if function and (function[3] or token["end"]):
            yield Command(command.line, ["function", function[1] or function[2]])
            command.words = ["{"] if function[3] else []
        if command.words == ["{"] or (command.words and token["end"]):
            command.ended_by = token["end"] or ""
            yield command
            command = Command(line, [], led_by=command.ended_by)
        line += token[0].count("\n")


def _block(commands: deque[Command], opener: Command | None) -> list[Command]:
    body: list[Command] = []
    while commands:
        command = commands.popleft()
        if opener and command.words[0] == _CLOSERS[opener.words[0]]:
            return body
        if command.words[0] in _CLOSERS:
            command.body = _block(commands, command)
        if body and body[-1].words[0] == "function" and not body[-1].body:
            body[-1].body = [command]
        else:
            body.append(command)
    if opener:
        raise LinkError(f"line {opener.line}: this {opener.words[0]} has no {_CLOSERS[opener.words[0]]}")
    return body
