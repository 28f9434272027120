"""Run all speed benchmarks with their default settings. They take about an hour."""

import argparse
import sys

from benchmarks import (
    calls,
    clocks,
    cluster,
    edits,
    exact_leaping,
    fitting,
    forcing,
    growth,
    leaping,
    loading,
    master_equation,
    networks,
    observing,
    ode,
    rare_events,
    report,
    sizes,
    small,
    spans,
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
    cluster.main([])
    # These keep the process to one core, so they come last.
    for module in (calls, edits, observing):
        module.main()
    for module in (growth, exact_leaping, forcing):
        module.main([])
    for module in (ode, master_equation, rare_events, fitting, spans):
        module.main(data)
    leaping.main(["speed", *data])
    agree.append(exact_leaping.main([]))
    return all(agree)


if __name__ == "__main__":
    sys.exit(not main())
