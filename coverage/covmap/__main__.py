"""`python -m covmap` is the `covmap` command."""

from covmap._cli.app import main

if __name__ == "__main__":
    main()
