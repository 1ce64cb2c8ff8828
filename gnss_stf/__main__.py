"""`python -m gnss_stf` is the `gnss-stf` command."""

from gnss_stf.cli.main import main

if __name__ == "__main__":
    main()
