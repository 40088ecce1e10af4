"""The server's end of our own Streamlit components. Their scripts and styles are in ui/static."""
