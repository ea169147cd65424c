"""Run the command line as `python -m hiereval`."""

from hiereval.cli.app import main

if __name__ == "__main__":
    main()
