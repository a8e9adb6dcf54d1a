"""`python -m gridsolar` is the command line."""

from gridsolar.cli import main

if __name__ == "__main__":
    main()
