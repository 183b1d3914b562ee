"""Reading operators from LaTeX: what was declared, the limits of sums, kets, and the reader."""
