"""What leaves the program: tables, the saved analysis, the script and the HTML report."""
