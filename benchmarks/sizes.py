"""Time per firing from 100 to 100,000 reactions, and the memory of a longer run."""

from pathlib import Path

import sbml_ssa as ssa
from benchmarks import report
from benchmarks.family import LAWS, MEAN_COUNT, family_member
from benchmarks.isolation import isolated, peak_bytes
from benchmarks.ours import method_chosen, nanoseconds_per_firing, runner

SIZES = (100, 1_000, 10_000, 100_000)
#: Enough for the counts of the largest model to wander, so that no method profits from its start.
_FIRINGS = 4e6
#: Methods whose cost grows with the size, and which get fewer firings to match.
_LINEAR = ("direct", "direct-sorted", "direct-cdf", "first-reaction")
_MEMORY_SIZE = 1_000  # small, so that the peak of loading does not hide any growth

#: Nanoseconds per firing, by law and method, and then by size.
Costs = dict[tuple[str, str], dict[int, float]]


def time_member(size: int, law: str, methods: list[str]) -> tuple[str, list[float]]:
    """What `auto` picks, and each method's nanoseconds per firing."""
    model = ssa.load(family_member(size, law))
    costs = []
    for method in methods:
        run, t_end = runner(model, method, observe=["S0"]), _FIRINGS / size / MEAN_COUNT
        if method in _LINEAR:
            t_end *= min(1, 2 * SIZES[0] / size)
        costs.append(nanoseconds_per_firing(run, t_end))
    return method_chosen(model), costs


def peak_memory(firings: float) -> tuple[int, float]:
    """The firings of one run, and the megabytes of the whole process at its peak."""
    model = ssa.load(family_member(_MEMORY_SIZE, LAWS[0]))
    sample = runner(model)(1, firings / _MEMORY_SIZE / MEAN_COUNT, 1)
    return sample.firings, peak_bytes() / 1e6


def save_plot(costs: Costs, path: Path) -> None:
    """Draw the cost of a firing against the size of the model."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    methods = list(dict.fromkeys(method for _, method in costs))
    for (law, method), by_size in costs.items():
        style = f"C{methods.index(method) % 10}" + ("o-" if law == LAWS[0] else "s--")
        axes.loglog(list(by_size), list(by_size.values()), style, label=f"{method}, {law}")
    axes.set(xlabel="reactions", ylabel="nanoseconds per firing")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def main(arguments: list[str] | None = None) -> None:
    """Print the tables, and draw the plot if asked."""
    parser = report.parser_for(__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, help="numbers of reactions")
    parser.add_argument(
        "--methods", nargs="*", default=["direct"], help="the methods to time beside auto"
    )
    parser.add_argument("--plot", type=Path, help="a file for the plot")
    options = parser.parse_args(arguments)
    report.print_heading("Cost of a firing, by size")
    methods, costs, lines = ["auto", *options.methods], {}, []
    for law in (law for law in LAWS if report.is_wanted(law, options.only)):
        timed = {size: isolated(time_member, size, law, methods) for size in options.sizes}
        picks = ", ".join(dict.fromkeys(f"`{chosen}`" for chosen, _ in timed.values()))
        for index, method in enumerate(methods):
            costs[law, method] = {size: values[index] for size, (_, values) in timed.items()}
            values = list(costs[law, method].values())
            label = f"`auto` ({picks})" if method == "auto" else f"`{method}`"
            growth = report.figure(values[-1] / values[0]) + "x"
            lines.append([f"{law}, {label}", *map(report.figure, values), growth])
    if lines:
        print("Nanoseconds per firing on one core, by the number of reactions:\n")
        report.print_table(["Laws", *(f"{size:,}" for size in options.sizes), "Growth"], lines)
    if options.plot:
        save_plot(costs, options.plot)
    if report.is_wanted("memory", options.only):
        peaks = (isolated(peak_memory, firings) for firings in (2e6, 2e7))
        header = [f"Firings of one run, {_MEMORY_SIZE:,} reactions", "Peak memory"]
        report.print_table(header, ([f"{n:,}", f"{peak:.1f} MB"] for n, peak in peaks))


if __name__ == "__main__":
    main()
