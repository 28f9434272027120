"""`exact-leaping`: many firings in one step, with no approximation.

A channel fires at the points (t, u) of a unit Poisson field that have u < a(t), its propensity
(Kurtz 1980). Within a *box* of states each propensity has a lower and an upper bound, as in RSSA
(Thanh, Priami and Zunino 2014). The points under the lower bound fire whatever the state is, so
their number is one Poisson draw. Only a point between the bounds, a *candidate*, needs the state.
A *leap* goes from one candidate to the next, and holds at least about the square root of the
counts in firings.

| Module | Job |
|---|---|
| `table` | What the model alone decides: the channels that may leap, and the costs |
| `stepper` | Single firings, and reviews of whether to leap |
| `sizing` | How large a box is best at the present state, and whether it pays |
| `laws` | The propensities, also of channels whose laws vary |
| `reach` | How far the counts can move in a box |
| `box` | The bounds on the propensities |
| `leap` | The firings of one leap, and their times when they are asked for |
| `watch` | Whether a part of a leap may flip a trigger, end the run or hold a peak |
| `leaper` | The loop over leaps |

Nothing that a run is asked for may change its path. So no choice here reads the output times,
`until` or what is observed.
"""
