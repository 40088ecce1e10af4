"""Analysis to Plotly figures, as plain dictionaries, and the script that links them."""
