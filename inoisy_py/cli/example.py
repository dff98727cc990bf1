"""List the example configs, or print one."""

import argparse
from pathlib import Path

from inoisy_py.cli import arguments
from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the config to print")
    parser.add_argument(
        "--copy", action="store_true", help="save it here instead, with any files that it reads"
    )
    arguments.add_force(parser)


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.config.examples import examples, find_example

    if args.copy:
        from inoisy_py.storage.staging import check_output, staged

        config = find_example(args.name or "")
        sources = sorted(config.parent.glob(f"{config.stem}.*"))
        for source in sources:
            check_output(Path(source.name), 0, args.force, [source])
        for source in sources:
            with staged(Path(source.name), args.force) as partial:
                partial.write_bytes(source.read_bytes())
        return session.print("\n".join(source.name for source in sources))
    if args.name:
        return session.print(find_example(args.name).read_text("utf-8").rstrip())
    width = max(map(len, examples()))
    for name, path in examples().items():
        title = path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        session.print(f"{name:{width}}  {title}")
