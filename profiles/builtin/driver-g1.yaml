description: Driver card, generation 1
base: driver-g2v2
version: g1
