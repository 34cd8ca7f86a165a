import sys

from hpcsp.cli import main

sys.exit(main())
