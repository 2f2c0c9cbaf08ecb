import sys

from otolith.node.command import main

sys.exit(main())
