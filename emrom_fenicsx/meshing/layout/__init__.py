"""From a mask layout and a stack of layers to a tagged mesh. It runs on one rank, and needs no DOLFINx."""
