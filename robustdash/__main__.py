from robustdash.cli import main

raise SystemExit(main())
