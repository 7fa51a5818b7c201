"""Physical constants."""

G_MGAL = 6.6743e-6  # CODATA 2018, in mGal per (kg/m³ × m)
SEA_WATER_KG_M3 = 1030.0
CONCRETE_KG_M3 = 2000.0  # of a post, after Plouff (2000)
