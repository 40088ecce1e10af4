"""Step 3: what a model found in each row and cell, however it was fitted."""
