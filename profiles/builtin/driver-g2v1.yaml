description: Driver card, generation 2 version 1
base: driver-g2v2
version: g2v1
