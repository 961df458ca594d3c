"""First arrivals along bent rays: the site, the eikonal solver and the nonlinear inversion."""
