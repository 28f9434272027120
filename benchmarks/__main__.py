"""Run all speed benchmarks with their default settings. They take about half an hour."""

import argparse
import sys

from benchmarks import (
    clocks,
    cluster,
    edits,
    exact_leaping,
    leaping,
    loading,
    networks,
    report,
    sizes,
    small,
    startup,
    studies,
)


def main() -> bool:
    """Print every table, and return whether all means agree."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    report.add_data_flag(parser)
    parser.add_argument("--plot", help="a file for the plot of time against size")
    options = parser.parse_args()
    data = ["--data", str(options.data)]
    agree = [small.main(data), networks.main(data)]
    sizes.main(["--plot", options.plot] if options.plot else [])
    loading.main(data)
    startup.main()
    studies.main([])
    clocks.main([])
    edits.main()
    leaping.main(["speed"])
    cluster.main([])
    agree.append(exact_leaping.main([]))
    return all(agree)


if __name__ == "__main__":
    sys.exit(not main())
