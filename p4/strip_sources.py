"""Removes source positions from a BMv2 program, so that it changes only when its logic does.

They would also name the compiler's include folder, and they are most of the file.
"""

import json
import sys
from pathlib import Path

path = Path(sys.argv[1])
program = json.loads(
    path.read_text(),
    object_hook=lambda item: {key: value for key, value in item.items() if key != "source_info"},
)
path.write_text(json.dumps(program, indent=1) + "\n")
