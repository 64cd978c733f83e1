description: Takes extended length under T=0 and T=1 (TCS_33)
base: driver
quirks: {extended_length: both}
