"""Run the four speed benchmarks with their default settings."""

import argparse
import sys

from benchmarks import clocks, networks, sizes, small


def main() -> bool:
    """Print every table, and return whether all means agree."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--data", help="the folder of public models (default: $SBML_SSA_DATA)")
    parser.add_argument("--plot", help="a file for the plot of time against size")
    options = parser.parse_args()
    data = ["--data", options.data] if options.data else []
    agree = [small.main(data), networks.main(data)]
    sizes.main(["--plot", options.plot] if options.plot else [])
    clocks.main([])
    return all(agree)


if __name__ == "__main__":
    sys.exit(not main())
