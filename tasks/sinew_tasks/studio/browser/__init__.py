"""The front end in a browser, on viser."""
