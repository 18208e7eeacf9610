"""The table reader that graphs and known communities share: rows, header and columns."""
