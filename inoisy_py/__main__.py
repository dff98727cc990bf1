from inoisy_py.cli import main

raise SystemExit(main())
