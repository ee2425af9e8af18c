"""The `ifsim` command: arguments and exit codes. Heavy libraries load only where a command needs them."""

import argparse
import gc
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ifsim import limits
from ifsim.errors import InputError, Stopped
from ifsim.machine import interruption, processes
from ifsim.machine.memory import keep_freed_memory
from ifsim.machine.parallel import use_threads
from ifsim.machine.version import VERSION
from ifsim.output.console import Console, show

if TYPE_CHECKING:
    from ifsim.deck.language.parameters import Settings

_EXIT_CODES = {"completed": 0, "stopped": 1, "interrupted": 130}
_COMMANDS = """other commands:
  ifsim help [KEYWORD]                     the deck language
  ifsim examples DIR                       copy the example decks to DIR
  ifsim report DIR                         one HTML page on a run or study
  ifsim plot DIR...                        curves and contours as PNG, SVG or PDF
  ifsim compare DIR REFERENCE_DIR [--json] the errors of one run against another
  ifsim probe DIR --field NAME (--point X,Y[,Z] | --line X,Y[,Z]:X,Y[,Z])
  ifsim material JOB [NAME] [--abaqus]     a deck's materials in tension, compression, a cycle and biaxially

exit status: 0 completed, 1 stopped early, 2 wrong deck or call, 130 interrupted"""


def start() -> None:
    """The program's entry. Only here is the process ifsim's own, to be tuned.

    Collecting the libraries' own objects, again and again and at exit, would slow a small job.
    """
    gc.set_threshold(400_000, 20, 100)
    keep_freed_memory()
    os.environ.pop("NUMBA_DISABLE_JIT", None)
    launch = processes.launch()
    status = _among_processes(launch) if launch else main()
    gc.freeze()
    sys.exit(status)


def _among_processes(launch: processes.Launch) -> int:
    """Only the first speaks, and gives the status: mpiexec would end it early if another gave one."""
    if sys.argv[1:] and _command(sys.argv[1]):
        return 0 if launch.rank else main()
    try:
        if launch.size > 1 and not (find_spec("mpi4py") and find_spec("petsc4py")):
            raise InputError(
                "several processes need petsc4py and mpi4py; docs/processes.md has the command that installs them"
            )
        processes.join(launch, sys.argv[1:])
    except (InputError, ImportError, RuntimeError) as error:
        if not launch.rank:
            show(str(error), sys.stderr)
        return 0 if launch.rank else 2
    if processes.is_first():
        return main()
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere), suppress(SystemExit):
        main()
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with interruption.at_once(), processes.failing_together():
            command = _command(words[0]) if words else None
            return command(words[1:]) if command else _run(words)
    except InputError as error:
        show(str(error), sys.stderr)
        return 2
    except Stopped as error:
        show(f"stopped: {error}", sys.stderr)
        return 1
    except OSError as error:
        show(f"cannot use {error.filename or 'a file'}: {error.strerror or error}", sys.stderr)
        return 2
    except MemoryError:
        show("the model is past the limit of this machine's memory; use a coarser mesh", sys.stderr)
        return 2
    except KeyboardInterrupt:
        show("interrupted", sys.stderr)
        return 130
    except Exception as error:
        if os.environ.get("IFSIM_DEBUG"):
            raise
        show(f"internal error: {error!r}. This is a fault of ifsim; IFSIM_DEBUG=1 shows where", sys.stderr)
        return 1


def _command(word: str) -> Callable[[list[str]], int] | None:
    if word in ("report", "plot", "compare", "probe"):
        from ifsim.postproc import commands

        return getattr(commands, word)
    return {"help": _help, "examples": _examples, "material": _material}.get(word)


def _job_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "ifsim",
        description="Predicts the cracking of quasi-brittle solids from an Abaqus-style deck.",
        epilog=_COMMANDS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("job", metavar="JOB[.inp]", help="the deck")
    add("-o", "--output", metavar="DIR", type=Path, help="the results folder (default: JOB_results)")
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="replace a *Parameter; may repeat")
    add(
        "--threads",
        metavar="N",
        type=_thread_count,
        help="default: the cores that this process may use; on several processes, 1",
    )
    add("--check", action="store_true", help="read and check the deck, and solve nothing")
    add("--resume", action="store_true", help="go on from the checkpoint in the results folder")
    add("--retrain", action="store_true", help="train the network again, even if nothing has changed")
    add("--train-only", action="store_true", help="stop once the network is trained")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask scheduler for the runs of a study, a fit or a safety format, or the trials of a search",
    )
    add("--quiet", action="store_true", help="print errors only")
    add("--version", action="version", version=f"ifsim {VERSION}")
    return parser


def _thread_count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= limits.THREADS):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to the limit of {limits.THREADS}")
    return int(text)


def _settings(texts: list[str]) -> "Settings":
    from ifsim.deck.language.parameters import Typed

    settings = {}
    for setting in texts:
        name, equals, value = setting.partition("=")
        if not equals or not name.strip() or not value.strip():
            raise InputError(f"--set {setting}: expected NAME=VALUE, as in --set h=2.5")
        settings[name.strip()] = Typed(value.strip())
    return settings


def _run(words: list[str]) -> int:
    started = time.perf_counter()
    arguments = _job_parser().parse_args(words)
    use_threads(arguments.threads or (1 if processes.count() > 1 else None))
    from ifsim.jobs.launch import check, launch
    from ifsim.jobs.options import Options

    settings = _settings(arguments.set)
    options = Options(arguments.resume, arguments.retrain, arguments.train_only, arguments.scheduler)
    console = Console(arguments.quiet)
    if arguments.check:
        check(Path(arguments.job), settings, options, console)
        return 0
    summary, _ = launch(Path(arguments.job), arguments.output, settings, options, console, started)
    if summary["status"] != "completed":
        show(f"{summary['status']}: {summary['reason']}", sys.stderr)
    return _EXIT_CODES[summary["status"]]


def _material(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        "ifsim material", description="Tests materials in one element, and writes a picture and CSV files of each."
    )
    add = parser.add_argument
    add("job", metavar="JOB[.inp]", type=Path, help="the deck; it needs no mesh or step")
    add("name", metavar="NAME", nargs="?", help="of the material (default: all)")
    add("-o", "--output", metavar="DIR", type=Path, help="default: JOB_materials")
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="replace a *Parameter; may repeat")
    add("--size", type=float, help="of the element (default: the mean of those that have the material)")
    add("--abaqus", action="store_true", help="print a *Concrete Grade as Abaqus's keywords instead")
    arguments = parser.parse_intermixed_args(words)
    if arguments.size is not None and not 1 / limits.LARGEST_NUMBER < arguments.size < limits.LARGEST_NUMBER:
        raise InputError(f"--size must be above 0, and below the limit of {limits.LARGEST_NUMBER:g}")
    use_threads(1)
    from ifsim.jobs.launch import find_deck
    from ifsim.jobs.materials import show_materials

    deck, settings = find_deck(arguments.job), _settings(arguments.set)
    show_materials(deck, settings, arguments.name, arguments.output, arguments.size, arguments.abaqus)
    return 0


def _help(words: list[str]) -> int:
    use_threads(None)  # Or NumPy would start a pool of spinning threads.
    from ifsim.deck.reference import keyword_help, overview

    wants_overview = not words or words[0] in ("-h", "--help")
    show(_job_parser().format_help() + overview() if wants_overview else keyword_help(" ".join(words)), sys.stdout)
    return 0


def _examples(words: list[str]) -> int:
    from ifsim import decks

    parser = argparse.ArgumentParser(
        "ifsim examples", description="Copies the example decks. A file that differs is kept."
    )
    parser.add_argument("folder", metavar="DIR", type=Path)
    target, source = parser.parse_args(words).folder, Path(decks.__file__).parent
    for path in sorted(path for path in source.glob("*/*") if path.suffix in (".inp", ".inc", ".geo", ".csv", ".AT2")):
        copy = target / path.relative_to(source)
        if not os.path.lexists(copy):
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(path.read_bytes())
        elif copy.read_bytes() != path.read_bytes():
            show(f"warning: kept your {copy}, which differs from the example", sys.stderr)
    show(f"The examples are in {target}. Try: ifsim {target / 'notched_beam' / 'notched_beam.inp'}", sys.stdout)
    return 0
