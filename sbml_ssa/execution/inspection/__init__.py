"""What can be said of a model before a study: `inspect`, `tune` and the notebook view."""
