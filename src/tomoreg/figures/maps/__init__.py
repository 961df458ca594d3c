"""Surface-wave maps. The Snakefile imports their captions, so this file imports nothing."""
