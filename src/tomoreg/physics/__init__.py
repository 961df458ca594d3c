"""How data depend on the model: a folder for each physics, their common interface, and the registry."""
