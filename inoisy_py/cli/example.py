"""List the example configs, or print one."""

import argparse

from inoisy_py.cli.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the config to print")


def execute(args: argparse.Namespace, session: Session) -> None:
    from inoisy_py.config.examples import examples, find_example

    if args.name:
        return session.print(find_example(args.name).read_text("utf-8").rstrip())
    width = max(map(len, examples()))
    for name, path in examples().items():
        title = path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        session.print(f"{name:{width}}  {title}")
