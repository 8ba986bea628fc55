"""`popsim self-test`: use the real window as a student would, and check what it shows."""
