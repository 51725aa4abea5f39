"""Solves multi-term matrix equations in low rank, by running the kronsolve command.

The command is taken from the environment variable KRONSOLVE, or else from the path.
"""
from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Callable, Iterator, Mapping, NamedTuple

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[np.float64]]

__all__ = ["solve", "Result", "Statistics", "Progress", "KronsolveError", "InputError", "Interrupted",
           "KronsolveWarning"]

_BAD_INPUT, _STOPPED_SHORT = 2, 3


class Progress(NamedTuple):
    rank: int
    relative_residual: float
    seconds: float


class Statistics(NamedTuple):
    """The mean and variance of each row of U, and the Sobol indices of each random variable."""

    mean: Array
    variance: Array
    sobol_first: Array
    sobol_total: Array


@dataclass(frozen=True, eq=False)
class Result:
    """U = V @ W.T, and U = Z @ Z.T where it is semidefinite. `info` has every field of `kronsolve solve --json`."""

    V: Array = field(repr=False)
    W: Array = field(repr=False)
    Z: Array | None = field(repr=False)
    statistics: Statistics | None = field(repr=False)
    info: dict[str, Any] = field(repr=False)
    converged: bool
    rank: int
    relative_residual: float
    stop_reason: str


class KronsolveError(RuntimeError):
    """The command could not be run, or it failed."""


class InputError(KronsolveError, ValueError):
    """The equation, a matrix or an option is wrong."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the solve. `result` has the best factors so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.info["message"])
        self.result = result


class KronsolveWarning(RuntimeWarning):
    """The command warned of something, such as a solve that stopped short of the tolerance."""


def solve(equation: str | None = None, /, *, progress: Callable[[Progress], object] | None = None,
          initial: Result | tuple[Array, Array] | None = None, **arguments: Any) -> Result:
    """Solves an equation such as "A*X + X*A' + B*B' = 0", or without one, sum_i K[i] U G[i].T = f g.T.

    Keywords give the matrices, from SciPy or NumPy, and the flags of `kronsolve solve`: tol=1e-8, max_rank=200.
    With chaos="legendre" or "hermite" and a degree, K and f are enough, and the result has `statistics`.
    `progress` is called after each step. `initial` is an earlier result, or (V, W), to start from.
    """
    if not isinstance(equation, (str, type(None))):
        raise InputError("Give the matrices by name, as in solve(K=K, G=G, f=f, g=g)")
    names = ["K", "G", "f", "g"] if equation is None else re.findall(r"(?<![\w.])[^\W\d]\w*", equation)
    arrays: dict[str, Any] = {}
    flags = ["--json", "--progress=json"] + ([] if equation is None else [f"--equation={equation}"])
    for name, value in arguments.items():
        if value is not None and (name in names or getattr(value, "ndim", 0) > 0):
            arrays.update(_arrays(name, value, equation or "K[0] G[0]"))
        elif name == "out":
            raise InputError("There is no option out: the result holds the factors")
        elif name == "degree_error" and value is False:
            flags.append("--no-degree-error")
        elif value is not None and value is not False:
            text = ",".join(map(str, value)) if isinstance(value, (list, tuple)) else value
            flags.append("--" + name.replace("_", "-") + ("" if value is True else f"={text}"))

    with tempfile.TemporaryDirectory(prefix="kronsolve-") as folder:
        problem, start, solution, moments = (
            os.path.join(folder, f"{name}.npz") for name in ("problem", "initial", "solution", "statistics"))
        np.savez(problem, **arrays)
        if initial is not None:
            V, W = (initial.V, initial.W) if isinstance(initial, Result) else initial
            np.savez(start, V=V, W=W)
            flags.append(f"--initial={start}")
        output, interrupted = _run(["solve", problem, f"--out={solution}", *flags], folder, progress)
        statistics = None
        if arguments.get("chaos") and not interrupted:
            interrupted = _run(["statistics", solution, f"--out={moments}"], folder)[1]
            with np.load(moments) as saved:
                statistics = Statistics(*(saved[key] for key in ("mean", "variance", "sobolFirst", "sobolTotal")))
        info = json.loads(output)
        residual = float("nan") if info["relativeResidual"] is None else info["relativeResidual"]
        with np.load(solution) as saved:
            result = Result(saved["V"], saved["W"], saved["Z"] if "Z" in saved else None, statistics, info,
                            info["converged"], info["rank"], residual, info["stopReason"])
    if interrupted:
        raise Interrupted(result)
    return result


def _arrays(name: str, value: Any, equation: str) -> Iterator[tuple[str, Any]]:
    """The members of an .npz archive for one matrix, a list of them, or a mapping or object with fields."""
    written = rf"(?<![\w.]){re.escape(name)}"
    if hasattr(value, "tocsr"):
        csr = value.tocsr()
        yield f"{name}/format", b"csr"
        yield from ((f"{name}/{part}", getattr(csr, part)) for part in ("shape", "indptr", "indices", "data"))
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _arrays(f"{name}.{key}", item, equation)
    elif not hasattr(value, "__array__") and (keys := re.findall(written + r"\.(?!T\b)(\w+)", equation)):
        yield from _arrays(name, {key: getattr(value, key) for key in keys if hasattr(value, key)}, equation)
    elif re.search(written + r"\s*[{[]", equation) and (isinstance(value, (list, tuple)) or np.ndim(value) == 3):
        for at, item in enumerate(value):
            yield from _arrays(f"{name}_{at}", item, "")
    else:
        yield name, np.asarray(value)


def _command() -> list[str]:
    """KRONSOLVE is a path, or several words such as "npx kronsolve"."""
    given = os.environ.get("KRONSOLVE", "").strip() or "kronsolve"
    program, *words = [given] if os.path.isfile(given) else shlex.split(given, posix=os.name == "posix")
    found = shutil.which(program)
    if found is None:
        raise KronsolveError(f"Cannot run {program}: install kronsolve with npm, or set KRONSOLVE to its command")
    return [found, *words]


def _run(words: list[str], folder: str, progress: Callable[[Progress], object] | None = None) -> tuple[str, bool]:
    """Gives the command's output, and whether Ctrl-C stopped it. Its messages become warnings or an exception."""
    said: list[str] = []
    interrupted = False
    with tempfile.TemporaryFile("w+", encoding="utf-8") as stdout, subprocess.Popen(
        _command() + words, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE, encoding="utf-8",
        errors="replace",
    ) as child:
        try:
            while child.returncode is None:
                try:
                    for line in child.stderr or ():
                        if not line.startswith('{"'):
                            said.append(line)
                        elif progress is not None and not interrupted and "rank" in (step := json.loads(line)):
                            progress(Progress(step["rank"], step["relativeResidual"], step["seconds"]))
                    child.wait()
                except KeyboardInterrupt:
                    if interrupted:
                        raise
                    interrupted = True
                    # A terminal signals the command too, and it takes the two as one. A notebook may not.
                    if os.name == "posix":
                        child.send_signal(signal.SIGINT)
        finally:
            child.kill()
        stdout.seek(0)
        output = stdout.read()

    # Messages name the caller's keywords, not our files and flags.
    ours = re.escape(folder + os.sep) + r"(\w+)\.npz(: )?"
    text = re.sub(ours, lambda m: "" if m[2] else f"the {m[1]}", "".join(said))
    text = re.sub(r"(?<![\w-])--([a-z][a-z-]+)", lambda m: m[1].replace("-", "_"), text)
    messages = [message.strip() for message in re.split(r"(?m)^kronsolve: ", text) if message.strip()]
    failed = child.returncode not in (0, _STOPPED_SHORT)
    if interrupted and failed:
        raise KeyboardInterrupt
    error = (messages.pop() if messages else f"kronsolve ended with status {child.returncode}") if failed else None
    for message in () if interrupted else messages:
        warnings.warn(message, KronsolveWarning, stacklevel=3)
    if error is not None:
        raise (InputError if child.returncode == _BAD_INPUT else KronsolveError)(error)
    return output, interrupted
