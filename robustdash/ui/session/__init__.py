"""What the server holds for each visitor: open tables, running jobs and the link in the address bar."""
