"""The driver, ensembles and scans."""
