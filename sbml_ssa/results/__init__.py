"""Results, running statistics, files and plots."""
