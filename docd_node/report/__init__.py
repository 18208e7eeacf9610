"""A result as files for people and other tools: the exports, the picture and the HTML page."""
