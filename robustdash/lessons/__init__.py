"""Teaching scenarios and the papers' simulations, as plain functions."""
