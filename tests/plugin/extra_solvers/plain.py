import math

import sbml_ssa as ssa


class PlainDirect(ssa.Solver):
    name = "plain-direct"
    summary = "the direct method in plain Python"

    def next(self, net):
        propensities = [net.propensity(j) for j in range(net.channels)]
        total = sum(propensities)
        if total == 0:
            return math.inf, 0
        target, chosen = net.uniform() * total, 0
        for j, propensity in enumerate(propensities):
            if propensity > 0 and target >= 0:
                target, chosen = target - propensity, j
        return net.time + net.exponential() / total, chosen
