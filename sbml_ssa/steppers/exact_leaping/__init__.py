"""`exact-leaping`: many firings in one step, with no approximation.

A channel fires at the points (t, u) of a unit Poisson field that have u < a(t), its propensity
(Kurtz 1980). For a short time each propensity has a lower and an upper bound, as in RSSA (Thanh,
Priami and Zunino 2014). The points under the lower bound fire whatever the state is, so their
number is one Poisson draw. Only a point in the *band* between the bounds, a *candidate*, needs the
state. A *leap* goes from one candidate to the next. The bounds follow the drift, so only noise
widens the band, and a leap holds about the counts to the power 2/3 in firings.

| Module | Job |
|---|---|
| `table` | What the model alone decides: the channels that may leap, and the costs |
| `stepper` | Single firings, and reviews of whether to leap |
| `sizing` | How long a leap is best at the present state, and whether it pays |
| `laws` | The propensities, also of channels whose laws vary |
| `reach` | How far the counts can move in a leap |
| `box` | The states that many leaps stay in, and bounds on the propensities there |
| `band` | The tighter bounds of one leap, and its candidate |
| `leap` | The firings of one leap, and their times when they are asked for |
| `watch` | Whether a part of a leap may flip a trigger, end the run or hold a peak |
| `leaper` | The loop over leaps |

Nothing that a run is asked for may change its path. So no choice here reads the output times,
`until` or what is observed.
"""
