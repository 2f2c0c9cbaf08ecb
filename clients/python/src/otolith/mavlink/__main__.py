import sys

from otolith.mavlink.command import main

sys.exit(main())
