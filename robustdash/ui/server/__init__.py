"""The web server, its routes, and the frame that is drawn around every page."""
