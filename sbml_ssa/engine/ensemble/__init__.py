"""Sharing the items of a job among threads or workers, and gathering what they give."""
