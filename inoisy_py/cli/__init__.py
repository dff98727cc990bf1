"""The `inoisy` command. Each verb has a module with `add_arguments` and `execute`.

Those modules import the library inside `execute`, so that --help is instant.
"""

import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence

import inoisy_py
from inoisy_py.cli.arguments import Parser, normalized
from inoisy_py.cli.session import Session
from inoisy_py.errors import InputError
from inoisy_py.parallel.threads import hold_back_libraries

_VERBS = (
    "run",
    "example",
    "info",
    "sweep",
    "general_xy",
    "doctor",
    "plot",
    "movie",
    "spectrum",
    "light-curve",
    "polarization",
    "convert",
    "trace",
    "photon-ring",
    "observe",
    "modes",
    "infer",
)
_SHARED_AMONG_RANKS = ("run", "sweep", "general_xy", "doctor", "trace", "photon-ring", "infer")
_SECONDS_TO_EXIT = 20


def _parser() -> Parser:
    parser = Parser(prog="inoisy", description=inoisy_py.__doc__)
    parser.add_argument("--version", action="version", version=f"inoisy {inoisy_py.__version__}")
    verbs = parser.add_subparsers(metavar="COMMAND", title="commands")
    for name in _VERBS:
        module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
        verb = verbs.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(verb)
        verb.set_defaults(execute=module.execute, verb=name)
    return parser


def program() -> int:
    """`main`, in a process of its own."""
    # The libraries make a million lasting objects. Searching them for cycles, over and over at
    # the start and again at the exit, takes longer than a small run does.
    gc.set_threshold(200_000)
    # Pictures go to files. A backend that a notebook has chosen may not even be installed here.
    os.environ["MPLBACKEND"] = "agg"
    code = main()
    gc.freeze()
    if code:  # Libraries clean up collectively, and after a failure they may never all meet.
        signal.alarm(_SECONDS_TO_EXIT)
    return code


def main(argv: Sequence[str] | None = None) -> int:
    hold_back_libraries()
    # Python's own handler cannot interrupt compiled code, and would print a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    words = normalized(sys.argv[1:] if argv is None else argv)
    session, parser = Session(words), _parser()
    try:
        args = parser.parse_args(words)
        if "execute" not in args:
            parser.error(f"name a command: {', '.join(_VERBS)}")
    except InputError as error:
        return session.fail(error)
    run = session.run if args.verb in _SHARED_AMONG_RANKS else session.run_once
    return run(lambda: args.execute(args, session))
