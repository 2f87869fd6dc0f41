"""A synthetic site, and what it holds for each group of tools.

Each part has its `OUTPUTS`, the `MATERIALS` that it adds to the table, and `products`.
"""
