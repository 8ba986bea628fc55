"""Native code made from a program, which does faster what a kernel does, to the same bits."""
