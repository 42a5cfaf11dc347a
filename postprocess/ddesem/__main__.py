"""`python3 -m ddesem` is `ddesem-post`."""

import sys

from .cli import main

sys.exit(main())
