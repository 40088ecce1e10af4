"""Step 4: reasons, findings and the result table."""
