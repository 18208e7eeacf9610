"""The paper's method, in both its readings: `docd` and `docd-literal`."""
