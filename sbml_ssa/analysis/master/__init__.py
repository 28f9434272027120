"""The master equation, by finite state projection (Munsky and Khammash 2006)."""
