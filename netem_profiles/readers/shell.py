"""Following a shell script on paper, through variables, loops and functions, to the commands it would run."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import PurePosixPath

from netem_profiles.link import LinkError
from netem_profiles.readers.shell_syntax import WORD, Command, parse_script
from netem_profiles.readers.shell_words import Variables, calculate, expand
from netem_profiles.readers.text import located

# A command's line number and its words.
Call = tuple[int, list[str]]

_MOST_COMMANDS = 200_000
_MOST_DEPTH = 30
_ASSIGNMENT = re.compile(r"(\w+)=(.*)", re.DOTALL)
_PREFIX = re.compile(r"(sudo( -[A-Za-z])*|command|exec|eval|time|ip netns exec \S+) ")
_COMPARISONS = {"-lt": "<", "-le": "<=", "-gt": ">", "-ge": ">=", "-eq": "==", "-ne": "!="}


class _EndError(Exception):
    """The script exits, or has been once round a loop that never ends."""


class Script:
    def __init__(self, text: str) -> None:
        self._commands = parse_script(text)
        self._variables: Variables = {}
        self._functions: dict[str, list[Command]] = {}
        self._budget = _MOST_COMMANDS
        self.loops_for_ever = False
        self.notes: list[str] = []

    def calls(self) -> Iterator[Call]:
        try:
            yield from self._run(self._commands, 0)
        except _EndError:
            return

    def _run(self, commands: Sequence[Command], depth: int) -> Iterator[Call]:
        previous = ""
        for command in commands:
            self._budget -= 1
            if self._budget < 0 or depth > _MOST_DEPTH:
                raise LinkError(
                    f"line {command.line}: the script goes on too long; use `while true` to repeat"
                )
            # Every command is taken to succeed, so what follows `||` never runs.
            if command.led_by == "&&" and previous in ("[", "[[", "test"):
                self._skip_conditional(command)
            elif command.led_by not in ("||", "|"):
                yield from self._run_one(command, depth + 1)
            previous = command.words[0]

    def _run_one(self, command: Command, depth: int) -> Iterator[Call]:
        match command.words:
            case ["function", name]:
                self._functions[name] = command.body
            case ["{"]:
                yield from self._run(command.body, depth)
            case ["if", *_]:
                self._skip_conditional(command)
            case ["for" | "while" | "until", *_]:
                for _ in self._turns(command):
                    yield from self._run(command.body or [Command(command.line, [":"])], depth)
            case _:
                with located(f"line {command.line}"):
                    words = self._simple(command.words)
                yield from self._call(command, words, depth)

    def _call(self, command: Command, words: list[str], depth: int) -> Iterator[Call]:
        if not words:
            return
        if words[0] == "exit":
            raise _EndError
        if words[0] in self._functions:
            outer = {
                name: self._variables.pop(name)
                for name in list(self._variables)
                if name.isdigit() or name == "@"
            }
            arguments = {"@": words[1:]} | {str(n): [word] for n, word in enumerate(words[1:], 1)}
            self._variables |= arguments
            yield from self._run(self._functions[words[0]], depth)
            self._variables = {k: v for k, v in self._variables.items() if k not in arguments} | outer
        elif command.ended_by != "&" or words[0] == "tc":
            yield command.line, words

    def _simple(self, raw: list[str]) -> list[str]:
        """Carry out any assignments, and give the words of the command that is left."""
        if raw[0].startswith("((") or raw[0] == "let":
            calculate(raw[-1].removeprefix("((").removesuffix("))").strip('"'), self._variables)
            return []
        if raw[0] in ("export", "local", "readonly", "declare"):
            raw = [word for word in raw if _ASSIGNMENT.fullmatch(word)]
        while raw and (assigned := _ASSIGNMENT.fullmatch(raw[0])):
            name, value = assigned.groups()
            if value.startswith("("):
                self._variables[name] = self._expand(re.findall(WORD, re.sub(r"#.*", "", value[1:-1])))
            else:
                self._variables[name] = [" ".join(self._expand([value]))]
            raw = raw[1:]
        words = self._expand(raw)
        while prefix := _PREFIX.match(" ".join(words)):
            words = " ".join(words)[prefix.end() :].split()
        return [PurePosixPath(word).name for word in words[:1]] + words[1:]

    def _expand(self, raw: Sequence[str]) -> list[str]:
        return [word for each in raw for word in expand(each, self._variables)]

    def _turns(self, loop: Command) -> Iterator[None]:
        """Yields before each turn of a loop, with its variable set."""
        with located(f"line {loop.line}"):
            match loop.words:
                case ["for", name, "in", *items]:
                    for item in self._expand(items):
                        self._variables[name] = [item]
                        yield
                case ["while", "true" | ":"] | ["while", "[", "1" | "true", "]"] | ["for", "((;;))"]:
                    yield
                    self.loops_for_ever = True
                    raise _EndError
                case ["for", head] if head.count(";") == 2:
                    start, test, step = head[2:-2].split(";")
                    calculate(start, self._variables)
                    while calculate(test, self._variables):
                        yield
                        calculate(step, self._variables)
                case ["while", "[" | "[[", left, sign, right, _] if sign in _COMPARISONS:
                    while calculate(f"{left}{_COMPARISONS[sign]}{right}", self._variables):
                        yield
                case ["while", test] if test.startswith("(("):
                    while calculate(test[2:-2], self._variables):
                        yield
                case _:
                    raise LinkError(
                        "cannot tell how often this loop turns; use `for x in ...` or `while true`"
                    )

    def _skip_conditional(self, block: Command) -> None:
        """Checks for root and the like can be passed over, but not a choice of how to shape the link."""
        called = [self._functions.get(command.words[0], []) for command in block.walk()]
        for command in Command(block.line, [":"], body=[block, *chain(*called)]).walk():
            first = next((word for word in command.words if word != "sudo"), "")
            shapes = {"netem", "tbf", "htb"} & set(command.words) and first not in ("echo", "if", "modprobe")
            if shapes or first in ("sleep", "break", "continue"):
                raise LinkError(
                    f"line {command.line}: cannot tell whether this runs; take it out of its condition"
                )
            if (assigned := _ASSIGNMENT.fullmatch(first)) and assigned[1] in self._variables:
                self.notes.append(f"line {command.line} has a condition, so {assigned[1]} is left as it was")
