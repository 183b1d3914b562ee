"""Other formats as LaTeX, with every formula on the line where it stood."""
