"""Results in words, in plots and as a web page."""
