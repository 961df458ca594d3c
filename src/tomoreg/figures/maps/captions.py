"""The captions of surface-wave maps. The Snakefile imports this: no array library."""

_PALE = "Pale ground has no path."
EXPERIMENT = {
    "velocity-map": f"Velocity, slow in red and fast in blue. Triangles are stations. {_PALE}",
    "recovery": "The recovery test: a checkerboard is laid on each method's map, and inverted from the same "
    f"paths with noise like the data's. Trust a map where the squares come back. {_PALE}",
    "spread": f"The standard deviation of the velocity between the folds of the cross-validation. {_PALE}",
    "residuals": "Observed less predicted mean slowness against the length of the path, for the best uniform "
    "model and for each method. A method predicts each path from the fold that left it out. The lines "
    "show the RMS in classes of length.",
}
SURVEY = {
    "paths": "The stations, and the great circles between them.",
    "path-density": "The length of path in each cell over the cell's side, which is about the number of "
    "paths that cross it. White ground has none.",
}
