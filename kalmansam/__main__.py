"""python -m kalmansam"""

from kalmansam.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
