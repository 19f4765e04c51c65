"""Which code is the user's own, and what a function does apart from comments and logging."""

import dis
import logging
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
#: Instructions that depend only on how the source is laid out.
_LAYOUT = {"NOP", "EXTENDED_ARG", "RESUME", "CACHE"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}


def is_users(definition: Any, *, by_folder_only: bool = False) -> bool:
    """Tell whether a function, class or module is the user's own, and not an installed library's.

    Libraries also come from ``PYTHONPATH`` and ``.pth`` files, so the distributions in the folders
    above its file are asked. An editable install lists no source files, and so stays the user's.
    With `by_folder_only`, only Python's own folders hold libraries, as up to release 0.4.0.
    """
    name = definition.__name__ if isinstance(definition, ModuleType) else definition.__module__
    if isinstance(definition, FunctionType):  # a decorator may have copied another's module
        name = definition.__globals__.get("__name__")
    package = str(name).partition(".")[0]
    if package == "dmpsorh_tune" or package in sys.builtin_module_names:
        return False
    file = getattr(sys.modules.get(str(name)), "__file__", None) or ""
    is_library = file.startswith(_LIBRARY_FOLDERS) or (not by_folder_only and _is_installed(file))
    return name == "__main__" or not is_library


@cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    return any(path.relative_to(root).as_posix() in _installed_in(root) for root in path.parents)


@cache
def _installed_in(folder: Path) -> set[str]:
    """Return the relative paths of the files that were installed into a folder.

    RECORD is read, because ``Distribution.files`` also lists the sources of a project's egg-info.
    """
    records = (found.read_text("RECORD") or "" for found in distributions(path=[str(folder)]))
    return {line.partition(",")[0] for record in records for line in record.splitlines()}


def behaviour(code: CodeType, namespace: Mapping[str, Any]) -> list[Any]:
    """Return a function's instructions. They are comparable within one version of Python."""
    steps = list(_instructions(code, namespace))
    offsets = [step.offset for step in steps]
    result: list[Any] = [code.co_argcount]
    for step in steps:
        argument = step.argval
        if isinstance(argument, CodeType):
            argument = behaviour(argument, namespace)
        elif step.opcode in _JUMPS:
            argument = sum(offset < argument for offset in offsets)
        elif isinstance(argument, frozenset):
            argument = sorted(map(repr, argument))
        result.append([step.opname, repr(argument)])
    return result


def references(function: FunctionType) -> dict[str, Any]:
    """Return, by name, the defaults, captured values and globals that a function uses."""
    code, namespace = function.__code__, function.__globals__
    names, found = set(_names(code, namespace)), {}
    for name in sorted(names & namespace.keys()):
        found[name] = namespace[name]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the captured variable has no value yet
            found[name] = cell.cell_contents
    for name, module in list(found.items()):
        if isinstance(module, ModuleType) and is_users(module):
            found |= {f"{name}.{n}": vars(module)[n] for n in sorted(names & vars(module).keys())}
    arguments = reversed(code.co_varnames[: code.co_argcount])
    found |= zip(arguments, reversed(function.__defaults__ or ()), strict=False)
    return found | (function.__kwdefaults__ or {})


def _names(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[str]:
    for step in _instructions(code, namespace):
        if isinstance(step.argval, CodeType):
            yield from _names(step.argval, namespace)
        elif step.opcode in dis.hasname:
            yield step.argval


def _instructions(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[dis.Instruction]:
    """Yield the instructions, without the statements that only print or log."""
    held: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        if held or (step.opname == "LOAD_GLOBAL" and _only_reports(step.argval, namespace)):
            held.append(step)
            if step.opname == "POP_TOP":
                held.clear()
            elif step.opname.startswith(("STORE", "RETURN")) or step.opcode in _JUMPS:
                yield from held  # the result is used, so it is more than logging
                held.clear()
        elif step.opname not in _LAYOUT:
            yield step
    yield from held


def _only_reports(name: str, namespace: Mapping[str, Any]) -> bool:
    value = namespace.get(name)
    return name == "print" or value is logging or isinstance(value, logging.Logger)
