"""``python -m meshdepth`` is the ``meshdepth`` command."""

from meshdepth.cli import main

if __name__ == "__main__":
    main()
