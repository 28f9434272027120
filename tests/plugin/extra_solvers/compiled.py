import math

import numpy as np

import sbml_ssa as ssa


class SortingDirect(ssa.Solver):
    name = "sorting-direct"
    summary = "a direct method in which busy channels move to the front"
    compiled = True

    def __init__(self, net):
        self.propensities = np.zeros(net.channels)
        self.order = np.zeros(net.channels, np.int64)
        self.place = 0

    def start(self, net):
        for j in range(net.channels):
            self.propensities[j], self.order[j] = net.propensity(j), j

    def next(self, net):
        total = 0.0
        for j in range(net.channels):
            total += self.propensities[j]
        if total == 0:
            return math.inf, 0
        target = net.uniform() * total
        for place in range(net.channels):
            propensity = self.propensities[self.order[place]]
            if propensity > 0:
                target, self.place = target - propensity, place
            if target < 0:
                break
        return net.time + net.exponential() / total, self.order[self.place]

    def fired(self, net, j):
        ahead = max(self.place - 1, 0)
        self.order[self.place], self.order[ahead] = self.order[ahead], j
        self.changed(net, j)

    def changed(self, net, cause):
        for j in net.affected(cause):
            self.propensities[j] = net.propensity(j)
