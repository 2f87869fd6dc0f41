"""The lowest factor of every cell, from trial masses in every direction and of every length."""
