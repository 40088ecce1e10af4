"""Step 2: the fits and their cutoffs, and the models that judge rows by them."""
