from popsim_gui.cli import main

raise SystemExit(main())
