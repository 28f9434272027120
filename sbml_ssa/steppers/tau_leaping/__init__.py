"""`tau-leaping`: many firings in one approximate step. docs/tau-leaping.md gives the method.

| Module | Job |
|---|---|
| `table` | The variables, the rates that move them, and what must be watched |
| `leap` | The length of a leap, and whether it is worth making |
| `explicit` | The cheap leap for large counts under mass action. All below serves the other leap. |
| `linearisation` | The rates and their slopes at a point |
| `fluctuations` | The noise within a leap, and the laws that are not linear over it |
| `equilibrium` | Averaging such laws over a fast, rare species |
| `partition` | Which channels leap, and which are critical |
| `spectrum`, `thresholds` | Limits from oscillations, and from triggers, steps, poles and pulses |
| `mean_course` | The leap without its noise |
| `critical`, `followed` | The single firings within a leap, and the rates that they change |
| `firings` | The whole numbers of firings |
| `stepper` | The exact steps between leaps |
"""
