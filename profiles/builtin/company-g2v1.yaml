description: Company card, generation 2 version 1
base: company-g2v2
version: g2v1
