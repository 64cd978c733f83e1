description: Workshop card, generation 1
base: workshop-g2v2
version: g1
