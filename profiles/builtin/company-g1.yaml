description: Company card, generation 1
base: company-g2v2
version: g1
