"""Made-up refraction sites, on which models, uncertainties and depths are scored against the truth."""
