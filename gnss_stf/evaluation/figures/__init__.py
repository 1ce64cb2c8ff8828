"""The figures, drawn with Matplotlib. `catalogue` lists those that a set of results allows."""
