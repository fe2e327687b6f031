"""Section VI of Salani et al. (2023): our tables and figures beside the published ones."""
