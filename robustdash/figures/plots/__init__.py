"""The plots of an analysis, with one module for each family."""
