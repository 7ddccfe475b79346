"""An IPython kernel that ends with the process that asked for it: ``python -m ... PARENT_PID -f CONNECTION_FILE``."""

import sys

from ..processes import end_with

if __name__ == "__main__":
    end_with(int(sys.argv.pop(1)))
    from ipykernel import kernelapp

    kernelapp.launch_new_instance()
