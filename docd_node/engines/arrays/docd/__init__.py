"""The paper's method on arrays."""
