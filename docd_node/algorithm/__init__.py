"""Each method's rule, and what the rules share. No I/O and no clock."""
