"""`python -m oi_flows` is the `oicycle` command."""

from oi_flows.cli import main

if __name__ == "__main__":
    main()
