import sys

from meterbar.cli import main

sys.exit(main())
