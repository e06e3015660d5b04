from livesynth.cli import main

raise SystemExit(main())
