"""The mechanisms that the paper's are compared with."""
