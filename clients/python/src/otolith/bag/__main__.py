import sys

from otolith.bag.command import main

sys.exit(main())
