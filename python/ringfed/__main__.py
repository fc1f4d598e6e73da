"""The `ringfed` command."""

import signal
import sys

from . import _native
from ._local import LAUNCHER


def main() -> None:
    # The command catches Ctrl-C itself where it has something to clear away.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(sys.argv[1:], sys.executable, LAUNCHER))


if __name__ == "__main__":
    main()
