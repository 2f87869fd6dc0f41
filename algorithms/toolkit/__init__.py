"""What a tool is made of: its declaration, its run, and shared inputs, columns and flags."""
