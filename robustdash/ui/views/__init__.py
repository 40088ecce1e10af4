"""The controls and views of the analysis pages."""
