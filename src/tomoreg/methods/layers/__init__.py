"""`layers`: interfaces that follow the topography, with a Matérn field added to the layers."""
