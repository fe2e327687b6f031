"""`python -m lightloop`."""

from lightloop.cli import main

if __name__ == "__main__":
    main()
