import sys

from harvestlab.cli import main

sys.exit(main())
