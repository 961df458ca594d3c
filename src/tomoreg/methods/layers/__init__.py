"""`layers`: interfaces that follow the ground, with a Matérn field on top."""
