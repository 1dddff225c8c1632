"""`python -m hypsos`."""

from hypsos.cli.app import main

main()
