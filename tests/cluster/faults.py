"""Runs commands with one rank failing at one place where ranks meet. For test_every_stage.py.

faults.py survey COMMANDS            prints the places that each command passes, as JSON
faults.py shared COMMANDS            an expected error in each `together`, on each rank in turn
faults.py alone COMMANDS PLACE RANK KIND
"""

import contextlib
import json
import shutil
import sys
import traceback
from pathlib import Path

from inoisy_py.cli import main
from inoisy_py.errors import InputError
from inoisy_py.parallel.launcher import connect
from inoisy_py.parallel.team import Team

team = connect()
mode, commands, *more = sys.argv[1:]
commands = json.loads(commands)
check_joined, together = Team.check_joined, Team.together


def place():
    """The nearest caller in the product, outside the team's own code."""
    for frame, line in traceback.walk_stack(None):
        path = Path(frame.f_code.co_filename)
        if "inoisy_py" in path.parts[-4:] and path.name not in ("team.py", "mpi.py"):
            return f"{path.parent.name}/{path.name}:{line}"


def at_meetings(action):
    def hooked(self):
        action(place())
        check_joined(self)

    Team.check_joined = hooked


def in_blocks(action):
    @contextlib.contextmanager
    def hooked(self):
        here = place()
        with together(self):
            yield
            action(here)

    Team.together = hooked


def start_afresh():
    """A command that resumes would pass some places by."""
    if team.is_root:
        shutil.rmtree("members", ignore_errors=True)
        Path(".d.h5.scan").unlink(missing_ok=True)
    team.comm.Barrier()


def places(hook, words):
    """Each place with each rank that passes it."""
    passed = []
    hook(lambda here: passed.append((here, team.rank)))
    assert main(words) == 0
    return [case for cases in team.comm.allgather(dict.fromkeys(passed)) for case in cases]


def failure(where, rank, kind):
    def fail(here):
        if here == where and team.rank == rank:
            raise kind("planted")

    return fail


if mode == "survey":
    found = [places(at_meetings, words) for words in commands]
    if team.is_root:
        Path("places.json").write_text(json.dumps(found))
elif mode == "shared":
    count = 0
    for words in commands:
        for where, rank in places(in_blocks, words):
            start_afresh()
            in_blocks(failure(where, rank, InputError))
            codes, count = team.allgather(main(words)), count + 1
            assert codes == [2] * team.size, (words, where, rank, codes)
            assert not list(Path().glob("**/*.partial")), (words, where, rank)
            team.comm.Barrier()
    if team.is_root:
        Path("count").write_text(str(count))
else:
    kind = {"expected": InputError, "unexpected": ZeroDivisionError}[more[2]]
    start_afresh()
    at_meetings(failure(more[0], int(more[1]), kind))
    sys.exit(main(commands[0]))
