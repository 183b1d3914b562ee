"""The data behind the paper's figures, and its claims set against that data."""
