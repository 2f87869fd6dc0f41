"""A synthetic site, and what it holds for each group of tools.

Each part has its `OUTPUTS`, its `products`, and the rows of `MATERIALS` that it adds, in the
order of the valley's.
"""
