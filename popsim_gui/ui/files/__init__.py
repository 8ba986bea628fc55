"""Opening, saving, and keeping work safe."""
