from inoisy_py.cli import program

raise SystemExit(program())
